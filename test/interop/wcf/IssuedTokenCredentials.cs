using System.IdentityModel.Selectors;
using System.IdentityModel.Tokens;
using System.ServiceModel;
using System.ServiceModel.Description;
using System.ServiceModel.Security.Tokens;
using System.Xml;

// Hands WCF the token of an earlier reply, as the provider in System.ServiceModel.Federation would.
class IssuedTokenCredentials : ClientCredentials
{
    readonly SecurityToken token;

    public IssuedTokenCredentials(XmlElement reply, string? proofKey)
    {
        XmlElement Inside(string name) => (XmlElement)reply.SelectSingleNode($".//*[local-name()='{name}']/*")!;
        token = new GenericXmlSecurityToken(
            Inside("RequestedSecurityToken"),
            proofKey is null ? null : new BinarySecretSecurityToken(Convert.FromBase64String(proofKey)),
            DateTime.UtcNow,
            DateTime.UtcNow.AddHours(1),
            new GenericXmlSecurityKeyIdentifierClause(Inside("RequestedAttachedReference")),
            new GenericXmlSecurityKeyIdentifierClause(Inside("RequestedUnattachedReference")),
            null);
    }

    IssuedTokenCredentials(IssuedTokenCredentials other) : base(other) => token = other.token;

    protected override ClientCredentials CloneCore() => new IssuedTokenCredentials(this);

    public override SecurityTokenManager CreateSecurityTokenManager() => new Manager(this);

    class Manager(IssuedTokenCredentials credentials) : ClientCredentialsSecurityTokenManager(credentials)
    {
        public override SecurityTokenProvider CreateSecurityTokenProvider(SecurityTokenRequirement requirement) =>
            requirement.Properties.Values.OfType<IssuedSecurityTokenParameters>().Any()
                ? new Provider(credentials.token)
                : base.CreateSecurityTokenProvider(requirement);
    }

    class Provider(SecurityToken token) : SecurityTokenProvider
    {
        protected override SecurityToken GetTokenCore(TimeSpan timeout) => token;
    }
}
