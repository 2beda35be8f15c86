using System.Reflection;
using System.Security.Cryptography.X509Certificates;
using System.ServiceModel;
using System.ServiceModel.Security;
using System.IdentityModel.Selectors;
using System.Xml;

record Call(
    string Url,
    string Ca,
    string Body,
    string? User,
    string? Password,
    string Binding = "userName",
    string Trust = "13",
    string Operation = "Issue",
    string Soap = "1.2",
    string? Addressing = "1.0",
    string Encoding = "utf-8",
    bool ExpectWrongAction = false);

static class Calls
{
    public static object Send(Call call) => call.ExpectWrongAction ? Send<IExpectsWrongAction>(call) : Send<ITrust>(call);

    public static XmlElement Parse(string xml)
    {
        var document = new XmlDocument { PreserveWhitespace = true };
        document.LoadXml(xml);
        return document.DocumentElement!;
    }

    static object Send<TContract>(Call call)
    {
        var binding = Bindings.For(call);
        var factory = new ChannelFactory<TContract>(binding, new EndpointAddress(call.Url));
        factory.Credentials.UserName.UserName = call.User;
        factory.Credentials.UserName.Password = call.Password;
        factory.Credentials.ServiceCertificate.SslCertificateAuthentication = new X509ServiceCertificateAuthentication
        {
            CertificateValidationMode = X509CertificateValidationMode.Custom,
            CustomCertificateValidator = new SignedBy(X509Certificate2.CreateFromPem(call.Ca)),
        };
        try
        {
            var operation = typeof(TContract).GetMethod(call.Operation + call.Trust)!;
            var request = new Payload { Element = Parse(call.Body) };
            var channel = factory.CreateChannel();
            var reply = (Payload)operation.Invoke(channel, BindingFlags.DoNotWrapExceptions, null, [request], null)!;
            var answer = new
            {
                Body = reply.Element!.OuterXml,
                Token = reply.Element.SelectSingleNode(".//*[local-name()='RequestedSecurityToken']/*")?.OuterXml,
            };
            ((IClientChannel)channel!).Close();
            return answer;
        }
        finally
        {
            factory.Abort();
        }
    }
}

class SignedBy(X509Certificate2 authority) : X509CertificateValidator
{
    public override void Validate(X509Certificate2 certificate)
    {
        using var chain = new X509Chain();
        chain.ChainPolicy.TrustMode = X509ChainTrustMode.CustomRootTrust;
        chain.ChainPolicy.CustomTrustStore.Add(authority);
        chain.ChainPolicy.RevocationMode = X509RevocationMode.NoCheck;
        if (!chain.Build(certificate)) throw new SecurityNegotiationException("The server's certificate is not trusted.");
    }
}
