using System.Security.Claims;
using System.Security.Cryptography.X509Certificates;
using Microsoft.IdentityModel.Tokens;
using Microsoft.IdentityModel.Tokens.Saml;
using Microsoft.IdentityModel.Tokens.Saml2;

record Verification(string Token, string Certificate, string Issuer, string Audience, string Format = "saml2");

record Entropies(byte[] Client, byte[] Server, int Bits);

record IssuerSerial(byte[] Certificate, string Name, string Serial);

record Store(string File, string Password);

static class Tokens
{
    public static object Verify(Verification job)
    {
        SecurityTokenHandler handler = job.Format == "saml2" ? new Saml2SecurityTokenHandler() : new SamlSecurityTokenHandler();
        var parameters = new TokenValidationParameters
        {
            ValidIssuer = job.Issuer,
            ValidAudience = job.Audience,
            IssuerSigningKey = new X509SecurityKey(X509Certificate2.CreateFromPem(job.Certificate)),
        };
        return Describe(handler.ValidateToken(job.Token, parameters, out _).Identities.Single());
    }

    // WCF's own P_SHA1, which it does not make public.
    public static object Combine(Entropies job)
    {
        var type = typeof(System.ServiceModel.EndpointAddress).Assembly.GetTypes().Single(each => each.Name == "Psha1DerivedKeyGenerator");
        var generator = Activator.CreateInstance(type, [job.Client]);
        return new { Key = type.GetMethod("GenerateDerivedKey")!.Invoke(generator, [Array.Empty<byte>(), job.Server, job.Bits, 0]) };
    }

    // How a WCF service finds its certificate.
    public static object MatchesIssuer(IssuerSerial job)
    {
        var type = typeof(System.ServiceModel.EndpointAddress).Assembly.GetTypes().Single(each => each.Name == "X509IssuerSerialKeyIdentifierClause");
        using var certificate = X509CertificateLoader.LoadCertificate(job.Certificate);
        var clause = Activator.CreateInstance(type, [job.Name, job.Serial]);
        // In decimal, as .NET Framework gives it. This port, which hosts no service, would give it in hexadecimal.
        var serial = new System.Numerics.BigInteger(certificate.GetSerialNumber()).ToString();
        return type.GetMethod("Matches", [typeof(string), typeof(string)])!.Invoke(clause, [certificate.Issuer, serial])!;
    }

    public static object OpenStore(Store store)
    {
        using var certificate = X509CertificateLoader.LoadPkcs12FromFile(store.File, store.Password);
        return new { certificate.Thumbprint, certificate.HasPrivateKey };
    }

    static object Describe(ClaimsIdentity identity) => new
    {
        identity.Name,
        Claims = identity.Claims.GroupBy(claim => claim.Type).ToDictionary(group => group.Key, group => group.Select(claim => claim.Value)),
        Actor = identity.Actor is null ? null : Describe(identity.Actor),
    };
}
