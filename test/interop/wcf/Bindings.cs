using System.ServiceModel;
using System.ServiceModel.Channels;
using System.Text;

static class Bindings
{
    public static Binding For(Call call) => call.Binding switch
    {
        "basicHttp" => new BasicHttpBinding(BasicHttpSecurityMode.TransportWithMessageCredential)
        {
            Security = { Message = { ClientCredentialType = BasicHttpMessageCredentialType.UserName } },
        },
        "userName" => Custom(call, SecurityBindingElement.CreateUserNameOverTransportBindingElement()),
        _ => throw new ArgumentException($"Unknown binding {call.Binding}"),
    };

    static CustomBinding Custom(Call call, SecurityBindingElement security)
    {
        security.MessageSecurityVersion = call.Trust == "13"
            ? MessageSecurityVersion.WSSecurity11WSTrust13WSSecureConversation13WSSecurityPolicy12BasicSecurityProfile10
            : MessageSecurityVersion.WSSecurity11WSTrustFebruary2005WSSecureConversationFebruary2005WSSecurityPolicy11BasicSecurityProfile10;
        var version = MessageVersion.CreateVersion(
            call.Soap == "1.1" ? EnvelopeVersion.Soap11 : EnvelopeVersion.Soap12,
            call.Addressing switch { "1.0" => AddressingVersion.WSAddressing10, "2004" => AddressingVersion.WSAddressingAugust2004, _ => AddressingVersion.None });
        MessageEncodingBindingElement encoding = call.Encoding switch
        {
            "mtom" => new MtomMessageEncodingBindingElement(version, Encoding.UTF8),
            "binary" => new BinaryMessageEncodingBindingElement(),
            var name => new TextMessageEncodingBindingElement(version, Encoding.GetEncoding(name)),
        };
        return new CustomBinding(security, encoding, new HttpsTransportBindingElement());
    }
}
