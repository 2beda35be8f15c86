# Exports 40 relying party trusts and 4 claims provider trusts from classes with AD FS's type and property names.
param([string] $Folder, [string] $GroupSid, [string] $GroupName, [string] $Certificate, [string] $Encoding)
$ErrorActionPreference = 'Stop'

Add-Type -TypeDefinition @'
using System;
using System.Collections.ObjectModel;
using System.Security.Cryptography.X509Certificates;
namespace Microsoft.IdentityServer.Management.Resources {
  public enum RevocationSetting { None, CheckEndCert, CheckChain = 3, CheckChainExcludeRoot = 5 }
  [Flags] public enum AllowedClientTypes { None = 0, Public = 2, Confidential = 4 }
  public class SamlEndpoint {
    public string Binding { get; set; } = "POST";
    public Uri Location { get; set; }
  }
  public class PolicyMetadata {
    public string Summary { get; set; }
    public override string ToString() { return Summary; }
  }
  public class Trust {
    public string Name { get; set; }
    public bool Enabled { get; set; } = true;
    public string Notes { get; set; }
    public string OrganizationInfo { get; set; } = "";
    public string ProtocolProfile { get; set; } = "WsFed-SAML";
    public Uri WSFedEndpoint { get; set; }
    public SamlEndpoint[] SamlEndpoints { get; set; } = new SamlEndpoint[0];
    public Uri MetadataUrl { get; set; }
    public bool MonitoringEnabled { get; set; }
    public bool AutoUpdateEnabled { get; set; }
    public bool ConflictWithPublishedPolicy { get; set; }
    public DateTime LastUpdateTime { get; set; } = new DateTime(1900, 1, 1);
    public X509Certificate2 EncryptionCertificate { get; set; }
    public RevocationSetting EncryptionCertificateRevocationCheck { get; set; } = RevocationSetting.CheckChainExcludeRoot;
    public RevocationSetting SigningCertificateRevocationCheck { get; set; } = RevocationSetting.CheckChainExcludeRoot;
    public bool EncryptedNameIdRequired { get; set; }
    public bool SignedSamlRequestsRequired { get; set; }
    public string SignatureAlgorithm { get; set; } = "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256";
  }
  public class RelyingPartyTrust : Trust {
    public ReadOnlyCollection<string> Identifier { get; set; }
    public Guid ObjectIdentifier { get; set; } = Guid.NewGuid();
    public int TokenLifetime { get; set; }
    public int NotBeforeSkew { get; set; }
    public bool EncryptClaims { get; set; } = true;
    public bool EnableJWT { get; set; }
    public bool AlwaysRequireAuthentication { get; set; }
    public bool RequestMFAFromClaimsProviders { get; set; }
    public string[] AllowedAuthenticationClassReferences { get; set; } = new string[0];
    public string[] ClaimsProviderName { get; set; } = new string[0];
    public X509Certificate2[] RequestSigningCertificate { get; set; } = new X509Certificate2[0];
    public string SamlResponseSignature { get; set; } = "AssertionOnly";
    public AllowedClientTypes AllowedClientTypes { get; set; } = AllowedClientTypes.Public | AllowedClientTypes.Confidential;
    public string IssuanceTransformRules { get; set; } = "";
    public string IssuanceAuthorizationRules { get; set; } = "";
    public string DelegationAuthorizationRules { get; set; } = "";
    public string ImpersonationAuthorizationRules { get; set; } = "";
    public string AdditionalAuthenticationRules { get; set; } = "";
    public string AccessControlPolicyName { get; set; }
    public object AccessControlPolicyParameters { get; set; }
    public PolicyMetadata ResultantPolicy { get; set; }
  }
  public class ClaimsProviderTrust : Trust {
    public string Identifier { get; set; }
    public bool IsLocal { get; set; }
    public ReadOnlyCollection<X509Certificate2> TokenSigningCertificates { get; set; }
    public string AcceptanceTransformRules { get; set; } = "";
  }
}
'@

$x509 = [Security.Cryptography.X509Certificates.X509Certificate2]::new([Convert]::FromBase64String($Certificate))
$id = 'http://schemas.xmlsoap.org/ws/2005/05/identity/claims'
$ms = 'http://schemas.microsoft.com/ws/2008/06/identity/claims'
$permitType = 'http://schemas.microsoft.com/authorization/claims/permit'
$permit = "issue(Type = `"$permitType`", Value = `"true`");"
$deny = 'issue(Type = "http://schemas.microsoft.com/authorization/claims/deny", Value = "DenyUsersWithClaim");'
$account = "c:[Type == `"$ms/windowsaccountname`", Issuer == `"AD AUTHORITY`"]"
$member = "c:[Type == `"$ms/groupsid`", Value =~ `"^(?i)$GroupSid$`"]"
$outside = 'c:[Type == "http://schemas.microsoft.com/ws/2012/01/insidecorporatenetwork", Value == "false"]'

function Rule($name, $condition, $action) { "@RuleName = `"$name`"`r`n$condition`r`n => $action`r`n`r`n" }
function Query($attributes, $types, $verb = 'issue') {
  "@RuleTemplate = `"LdapClaims`"`r`n" + (Rule $attributes $account "$verb(store = `"Active Directory`", types = (`"$($types -join '", "')`"), query = `";$attributes;{0}`", param = c.Value);")
}
function Pass($type) { Rule 'Pass through' "c:[Type == `"$type`"]" 'issue(claim = c);' }
function Rules($text) { @{ IssuanceTransformRules = $text } }
function Access($text) { @{ AccessControlPolicyName = $null; ResultantPolicy = $null; IssuanceAuthorizationRules = $text } }
function Policy($name, $parameters) { @{ AccessControlPolicyName = $name; AccessControlPolicyParameters = $parameters; ResultantPolicy = $null } }

$everyone = Rule 'Everyone' '' $permit
$mail = Query 'mail' "$id/emailaddress"
$variations = [ordered]@{
  'plain' = @{}
  'ldap' = Rules (Query 'mail,givenName,sn,userPrincipalName' "$id/emailaddress", "$id/givenname", "$id/surname", "$id/upn")
  'groups' = Rules (Query 'tokenGroups' "$ms/role")
  'qualified-groups' = Rules (Query 'tokenGroups(domainQualifiedName)' "$ms/role")
  'long-groups' = Rules (Query 'tokenGroups(longDomainQualifiedName)' "$ms/role")
  'filtered-groups' = Rules ((Query 'tokenGroups' 'http://example.com/claims/group' 'add') +
    (Rule 'Not built in' 'c:[Type == "http://example.com/claims/group", Value !~ "^(?i)(domain )?users$"]' "issue(Type = `"$ms/role`", Value = c.Value);"))
  'group-role' = Rules (Rule 'Members' $member "issue(Type = `"$ms/role`", Value = `"member`", Issuer = c.Issuer);")
  'sids' = Rules ((Pass "$ms/primarysid") + (Pass "$ms/groupsid"))
  'name-id' = Rules ($mail + (Rule 'NameID' "c:[Type == `"$id/emailaddress`"]" "issue(Type = `"$id/nameidentifier`", Value = c.Value, Properties[`"http://schemas.xmlsoap.org/ws/2005/05/identity/claimproperties/format`"] = `"urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress`");"))
  'short-name' = Rules (Rule 'Without the domain' $account "issue(Type = `"$id/name`", Value = RegExReplace(c.Value, `"^[^\\]+\\(?<user>.+)$`", `"`${user}`"));")
  'oid' = Rules (Query 'mail' 'urn:oid:0.9.2342.19200300.100.1.3')
  'no-claims' = Rules ''
  'identifiers' = @{ Identifier = [string[]]('https://identifiers.example.com/', 'urn:example:identifiers', 'https://IDENTIFIERS.example.com') }
  'lifetime' = @{ TokenLifetime = 480; NotBeforeSkew = 2 }
  'encrypted' = @{ EncryptionCertificate = $x509 }
  'proof-key' = @{ EncryptionCertificate = $x509; EncryptClaims = $false }
  'permit-rule' = Access $everyone
  'permit-member' = Access (Rule 'Members' $member $permit)
  'deny-member' = Access ($everyone + (Rule 'Members' $member $deny))
  'policy-sid' = Policy 'Permit specific group' @{ GroupParameter = [string[]]$GroupSid }
  'policy-name' = Policy 'Permit specific group' @{ GroupParameter = [string[]]($GroupName, 'OTHER\R&D (Zürich)') }
  'policy-other' = Policy 'Permit specific group' 'S-1-5-21-1-2-3-999'
  'delegation' = @{ DelegationAuthorizationRules = Rule 'Members' $member $permit }
  'impersonation' = @{ ImpersonationAuthorizationRules = (Rule 'Members' $member $permit) +
    (Rule 'Proxies' "c:[Type == `"$ms/primarysid`"]" "issue(store = `"_ProxyCredentialStore`", types = (`"$permitType`"), query = `"isProxySid({0})`", param = c.Value);") }
  'sha1' = @{ SignatureAlgorithm = 'http://www.w3.org/2000/09/xmldsig#rsa-sha1'; EnableJWT = $true }
  'saml-p' = @{ SamlEndpoints = @(@{ Location = 'https://saml-p.example.com/acs' }); RequestSigningCertificate = $x509 }
  'monitored' = @{ MetadataUrl = 'https://monitored.example.com/metadata.xml'; MonitoringEnabled = $true; WSFedEndpoint = 'https://monitored.example.com/' }
  'text' = @{ Name = "Zürich <HR> & `"_x0041_`" 😀"; Notes = "Two`r`nlines"; ClaimsProviderName = 'Active Directory'; AlwaysRequireAuthentication = $true }
  'closed-disabled' = @{ Enabled = $false }
  'closed-no-rules' = Access ''
  'closed-mfa' = Policy 'Permit everyone and require MFA'
  'closed-mfa-group' = Policy 'Permit everyone and require MFA for specific group' @{ GroupParameter = [string[]]$GroupSid }
  'closed-mfa-extranet' = Policy 'Permit everyone and require MFA from extranet access'
  'closed-intranet' = Policy 'Permit everyone for intranet access'
  'closed-custom' = Policy 'Finance only'
  'closed-additional' = (Access $everyone) + @{ AdditionalAuthenticationRules = Rule 'Outside' $outside "issue(Type = `"$ms/authenticationmethod`", Value = `"http://schemas.microsoft.com/claims/multipleauthn`");" }
  'closed-provider-mfa' = @{ RequestMFAFromClaimsProviders = $true }
  'closed-outside' = Access ($everyone + (Rule 'Outside' $outside $deny))
  'closed-sql' = Rules ($mail + (Rule 'Cost centre' $account 'issue(store = "HR database", types = ("http://example.com/claims/cost"), query = "select cost from staff where login = {0}", param = c.Value);'))
  'closed-class' = @{ AllowedAuthenticationClassReferences = 'urn:oasis:names:tc:SAML:2.0:ac:classes:X509' }
}

$parties = foreach ($name in $variations.Keys) {
  $properties = @{
    Name = $name
    Identifier = [string[]]"https://$name.example.com/"
    IssuanceTransformRules = Pass "$id/name"
    AccessControlPolicyName = 'Permit everyone'
    ResultantPolicy = @{ Summary = "RequireFreshAuthentication:False`r`nIssuanceAuthorizationRules:`r`n{`r`n  Permit everyone`r`n}" }
  }
  foreach ($each in $variations[$name].GetEnumerator()) { $properties[$each.Key] = $each.Value }
  $properties.Identifier = [Collections.ObjectModel.ReadOnlyCollection[string]]::new($properties.Identifier)
  [Microsoft.IdentityServer.Management.Resources.RelyingPartyTrust]$properties
}

$keys = [Collections.ObjectModel.ReadOnlyCollection[Security.Cryptography.X509Certificates.X509Certificate2]]::new(
  [Security.Cryptography.X509Certificates.X509Certificate2[]]$x509)
$windowsTypes = "$id/name", "$id/upn" + ('windowsaccountname', 'primarysid', 'groupsid', 'primarygroupsid').ForEach({ "$ms/$_" })
$providers = [Microsoft.IdentityServer.Management.Resources.ClaimsProviderTrust[]]@(
  @{ Name = 'Active Directory'; Identifier = 'AD AUTHORITY'; IsLocal = $true; AcceptanceTransformRules = -join $windowsTypes.ForEach({ Pass $_ }) }
  @{ Name = 'Contoso'; Identifier = 'http://sts.contoso.example/adfs/services/trust'; TokenSigningCertificates = $keys; AcceptanceTransformRules = Pass "$id/emailaddress" }
  @{ Name = 'Fabrikam, Inc.'; Identifier = 'urn:fabrikam'; TokenSigningCertificates = $keys; Enabled = $false }
  @{ Name = 'Northwind'; Identifier = 'urn:northwind'; TokenSigningCertificates = $keys }
)

$parties | Export-Clixml "$Folder/rp.xml" -Encoding $Encoding
$providers | Export-Clixml "$Folder/cp.xml" -Encoding $Encoding
# As Export-FederationConfiguration.ps1 does it.
Export-Clixml "$Folder/rp-wrapped.xml" -InputObject $parties -Encoding $Encoding
Export-Clixml "$Folder/cp-wrapped.xml" -InputObject $providers -Encoding $Encoding
# Objects from a remote session are deserialized ones, as these are.
Import-Clixml "$Folder/rp.xml" | Export-Clixml "$Folder/rp-again.xml" -Encoding $Encoding
$parties | Select-Object * | Export-Clixml "$Folder/rp-selected.xml" -Encoding $Encoding
