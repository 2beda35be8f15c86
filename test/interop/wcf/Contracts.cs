using System.ServiceModel;
using System.Xml;
using System.Xml.Serialization;

// Unlike a bare Message, a message contract makes WCF itself turn a fault into an exception.
[MessageContract(IsWrapped = false)]
public class Payload
{
    [MessageBodyMember, XmlAnyElement]
    public XmlElement? Element;
}

// WCF throws unless the Action of a reply is exactly the operation's ReplyAction.
[ServiceContract, XmlSerializerFormat]
public interface ITrust
{
    const string T13 = "http://docs.oasis-open.org/ws-sx/ws-trust/200512";
    const string T05 = "http://schemas.xmlsoap.org/ws/2005/02/trust";

    [OperationContract(Action = T13 + "/RST/Issue", ReplyAction = T13 + "/RSTRC/IssueFinal")]
    Payload Issue13(Payload request);

    [OperationContract(Action = T13 + "/RST/Validate", ReplyAction = T13 + "/RSTR/ValidateFinal")]
    Payload Validate13(Payload request);

    [OperationContract(Action = T13 + "/RST/Renew", ReplyAction = T13 + "/RSTR/RenewFinal")]
    Payload Renew13(Payload request);

    [OperationContract(Action = T13 + "/RST/Cancel", ReplyAction = T13 + "/RSTR/CancelFinal")]
    Payload Cancel13(Payload request);

    [OperationContract(Action = T05 + "/RST/Issue", ReplyAction = T05 + "/RSTR/Issue")]
    Payload Issue2005(Payload request);

    [OperationContract(Action = T05 + "/RST/Validate", ReplyAction = T05 + "/RSTR/Validate")]
    Payload Validate2005(Payload request);

    [OperationContract(Action = T05 + "/RST/Renew", ReplyAction = T05 + "/RSTR/Renew")]
    Payload Renew2005(Payload request);

    [OperationContract(Action = T05 + "/RST/Cancel", ReplyAction = T05 + "/RSTR/Cancel")]
    Payload Cancel2005(Payload request);
}

// Expects the Action that other servers wrongly send, to show that the check above is real.
[ServiceContract, XmlSerializerFormat]
public interface IExpectsWrongAction
{
    [OperationContract(Action = ITrust.T13 + "/RST/Issue", ReplyAction = ITrust.T13 + "/RSTR/Issue")]
    Payload Issue13(Payload request);
}

[ServiceContract, XmlSerializerFormat]
public interface IHr
{
    [OperationContract(Action = "urn:example:hr/GetSalary", ReplyAction = "urn:example:hr/GetSalaryResponse")]
    Payload GetSalary(Payload request);
}
