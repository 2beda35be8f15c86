package wss4j;

import java.security.PublicKey;
import java.security.cert.X509Certificate;
import java.util.List;
import org.apache.ws.security.WSConstants;
import org.apache.ws.security.WSDocInfo;
import org.apache.ws.security.WSSecurityEngineResult;
import org.apache.ws.security.WSSecurityException;
import org.apache.ws.security.conversation.ConversationException;
import org.apache.ws.security.handler.RequestData;
import org.apache.ws.security.message.token.SecurityContextToken;
import org.apache.ws.security.processor.EncryptedKeyProcessor;
import org.apache.ws.security.processor.Processor;
import org.apache.ws.security.util.WSSecurityUtil;
import org.apache.ws.security.validate.Credential;
import org.apache.ws.security.validate.SignatureTrustValidator;
import org.apache.xml.security.exceptions.XMLSecurityException;
import org.apache.xml.security.keys.KeyInfo;
import org.apache.xml.security.signature.XMLSignature;
import org.w3c.dom.Element;

/**
 * Debian has no OpenSAML for Java, and builds WSS4J without its SAMLTokenProcessor. This takes its place: Santuario
 * verifies the signature, as it does under OpenSAML, and WSS4J judges the certificate and opens the proof key.
 */
class AssertionProcessor implements Processor {
  Element assertion;
  byte[] secret;
  PublicKey publicKey;

  @Override
  public List<WSSecurityEngineResult> handleToken(Element token, RequestData data, WSDocInfo document)
      throws WSSecurityException {
    var idName = WSConstants.SAML2_NS.equals(token.getNamespaceURI()) ? "ID" : "AssertionID";
    var id = token.getAttribute(idName);
    token.setIdAttributeNS(null, idName, true);
    SecurityContextToken context;
    try {
      verify(token, id, data);
      readProofKey(Xml.first(Xml.first(token, "SubjectConfirmation"), "KeyInfo"), data, document);
      context = new SecurityContextToken(token.getOwnerDocument(), id);
    } catch (XMLSecurityException | ConversationException error) {
      throw new WSSecurityException("The assertion cannot be read.", error);
    }
    assertion = token;

    // As a security context, the one kind of token left whose secret WSS4J finds by any KeyIdentifier.
    var result = new WSSecurityEngineResult(WSConstants.SCT);
    result.put(WSSecurityEngineResult.TAG_ID, id);
    result.put(WSSecurityEngineResult.TAG_SECRET, secret);
    result.put(WSSecurityEngineResult.TAG_SECURITY_CONTEXT_TOKEN, context);
    document.addResult(result);
    return List.of(result);
  }

  private static void verify(Element token, String id, RequestData data)
      throws WSSecurityException, XMLSecurityException {
    var signature = new XMLSignature(WSSecurityUtil.getDirectChildElement(token, "Signature", WSConstants.SIG_NS), "", true);
    var certificate = signature.getKeyInfo().getX509Certificate();
    var signer = new Credential();
    signer.setCertificates(new X509Certificate[] {certificate});
    new SignatureTrustValidator().validate(signer, data);
    if (!signature.getSignedInfo().item(0).getURI().equals("#" + id) || !signature.checkSignatureValue(certificate))
      throw new WSSecurityException("The assertion's signature is wrong.");
  }

  private void readProofKey(Element keyInfo, RequestData data, WSDocInfo document)
      throws WSSecurityException, XMLSecurityException {
    if (keyInfo == null) return;
    var encrypted = WSSecurityUtil.getDirectChildElement(keyInfo, "EncryptedKey", WSConstants.ENC_NS);
    if (encrypted == null) {
      publicKey = new KeyInfo(keyInfo, "").getPublicKey();
    } else {
      var opened = new EncryptedKeyProcessor().handleToken(encrypted, data, document).get(0);
      secret = (byte[]) opened.get(WSSecurityEngineResult.TAG_SECRET);
    }
  }
}
