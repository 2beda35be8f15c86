package wss4j;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import javax.security.auth.callback.CallbackHandler;
import org.apache.ws.security.WSConstants;
import org.apache.ws.security.WSDataRef;
import org.apache.ws.security.WSPasswordCallback;
import org.apache.ws.security.WSSConfig;
import org.apache.ws.security.WSSecurityEngine;
import org.apache.ws.security.WSSecurityEngineResult;
import org.apache.ws.security.WSSecurityException;
import org.w3c.dom.Element;

/** A relying service, whose Security header WSS4J processes. */
class Service {
  /** Gives what the service learns of its caller. `issuer` is the certificate that must have signed the token. */
  static Map<String, String> serve(Map<String, String> fields) throws Exception {
    var token = new AssertionProcessor();
    var config = WSSConfig.getNewInstance();
    config.setWsiBSPCompliant(!"off".equals(fields.get("profile")));
    if (!"stock".equals(fields.get("processors"))) {
      config.setProcessor(WSSecurityEngine.SAML_TOKEN, token);
      config.setProcessor(WSSecurityEngine.SAML2_TOKEN, token);
    }
    config.setValidator(WSSecurityEngine.SIGNATURE, (credential, data) -> {
      if (credential.getCertificates()[0].getPublicKey().equals(token.publicKey)) return credential;
      throw new WSSecurityException("The message is not signed with the token's key.");
    });
    var engine = new WSSecurityEngine();
    engine.setWssConfig(config);
    CallbackHandler passwords = callbacks -> ((WSPasswordCallback) callbacks[0]).setPassword(Keys.PASSWORD);
    var results = engine.processSecurityHeader(
        Xml.parse(fields.get("message")),
        null,
        passwords,
        Keys.trusting(fields.get("issuer")),
        Keys.holding(fields.get("key"), fields.get("cert")));
    if (token.assertion == null) throw new WSSecurityException("No assertion was processed.");

    var learned = claimsOf(token.assertion);
    learned.put("proof", token.secret != null ? "symmetric" : token.publicKey != null ? "public" : "bearer");
    learned.put("cipher", partsOf(results, WSConstants.ENCR).stream().map(WSDataRef::getAlgorithm).collect(Collectors.joining()));
    learned.put("signed", partsOf(results, WSConstants.SIGN).stream().map(part -> part.getName().getLocalPart()).collect(Collectors.joining()));
    return learned;
  }

  /** Each attribute stands under its name and name format, the pair by which CXF's annotations find it. */
  private static Map<String, String> claimsOf(Element assertion) {
    boolean isSaml2 = WSConstants.SAML2_NS.equals(assertion.getNamespaceURI());
    var claims = new HashMap<String, String>();
    claims.put("format", isSaml2 ? "saml2" : "saml11");
    var nameId = Xml.first(assertion, isSaml2 ? "NameID" : "NameIdentifier");
    claims.put("subject", nameId == null ? "" : nameId.getTextContent());
    for (var attribute : Xml.all(assertion, "Attribute")) {
      var name = attribute.getAttribute(isSaml2 ? "Name" : "AttributeName");
      var format = attribute.getAttribute(isSaml2 ? "NameFormat" : "AttributeNamespace");
      claims.put(name + " " + format, attribute.getTextContent());
    }
    return claims;
  }

  @SuppressWarnings("unchecked")
  private static List<WSDataRef> partsOf(List<WSSecurityEngineResult> results, int action) {
    return results.stream()
        .filter(result -> result.get(WSSecurityEngineResult.TAG_ACTION).equals(action))
        .map(result -> (List<WSDataRef>) result.get(WSSecurityEngineResult.TAG_DATA_REF_URIS))
        .filter(parts -> parts != null)
        .flatMap(List::stream)
        .toList();
  }
}
