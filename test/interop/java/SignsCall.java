import java.io.*;
import java.net.URI;
import java.net.http.*;
import java.nio.charset.StandardCharsets;
import java.security.KeyStore;
import java.security.cert.CertificateFactory;
import java.util.*;
import javax.net.ssl.*;
import javax.xml.parsers.DocumentBuilderFactory;
import javax.xml.transform.TransformerFactory;
import javax.xml.transform.dom.DOMSource;
import javax.xml.transform.stream.StreamResult;
import org.apache.ws.security.*;
import org.apache.ws.security.message.*;
import org.apache.ws.security.message.token.SecurityTokenReference;
import org.w3c.dom.*;

/**
 * Signs calls with WSS4J, in the steps of CXF's transport binding, and posts them over TLS. The argument is the CA's file.
 * Each line of input has fields in base64: URL, envelope, token, its reference, key and options. Each reply is such a line.
 */
public class SignsCall {
    public static void main(String[] args) throws Exception {
        WSSConfig.init();
        var client = HttpClient.newBuilder().sslContext(trusting(args[0])).version(HttpClient.Version.HTTP_1_1).build();
        var input = new BufferedReader(new InputStreamReader(System.in));
        for (String line; (line = input.readLine()) != null; ) {
            byte[][] fields = Arrays.stream(line.split(" ")).map(Base64.getDecoder()::decode).toArray(byte[][]::new);
            Document message = parse(fields[1]);
            sign(message, parse(fields[2]), parse(fields[3]), fields[4], List.of(new String(fields[5]).split(" ")));
            var bytes = new ByteArrayOutputStream();
            TransformerFactory.newInstance().newTransformer().transform(new DOMSource(message), new StreamResult(bytes));
            var request = HttpRequest.newBuilder(URI.create(new String(fields[0], StandardCharsets.UTF_8)))
                .header("Content-Type", "application/soap+xml; charset=UTF-8")
                .POST(HttpRequest.BodyPublishers.ofByteArray(bytes.toByteArray()));
            byte[] reply = client.send(request.build(), HttpResponse.BodyHandlers.ofByteArray()).body();
            System.out.println(Base64.getEncoder().encodeToString(reply));
        }
    }

    static void sign(Document message, Document issued, Document attached, byte[] key, List<String> options) throws Exception {
        var header = new WSSecHeader();
        Element security = header.insertSecurityHeader(message);
        var timestamp = new WSSecTimestamp();
        timestamp.build(message, header);
        var token = (Element) security.appendChild(message.importNode(issued.getDocumentElement(), true));
        var reference = (Element) message.importNode(attached.getDocumentElement(), true);

        var parts = new ArrayList<>(List.of(new WSEncryptionPart(timestamp.getId())));
        if (options.contains("body")) parts.add(new WSEncryptionPart("Body", WSConstants.URI_SOAP12_ENV, "Content"));
        if (options.contains("token")) parts.add(new WSEncryptionPart(token.getAttribute("ID")));
        if (options.contains("str-transform")) {
            var standalone = new SecurityTokenReference((Element) security.appendChild(reference.cloneNode(true)), false);
            standalone.addWSUNamespace();
            standalone.setID("STR-token");
            var part = new WSEncryptionPart("STRTransform", null, "Element");
            part.setId("STR-token");
            part.setElement(standalone.getElement());
            parts.add(part);
        }
        String method = options.contains("sha256") ? WSConstants.HMAC_SHA256 : WSConstants.HMAC_SHA1;

        if (options.contains("underived")) {
            var signer = new WSSecSignature();
            signer.setSecurityTokenReference(new SecurityTokenReference(reference, false));
            signer.setKeyIdentifierType(WSConstants.CUSTOM_KEY_IDENTIFIER);
            signer.setSecretKey(key);
            signer.setSignatureAlgorithm(method);
            signer.prepare(message, null, header);
            signer.computeSignature(signer.addReferencesToSign(parts, header), false, null);
            return;
        }
        var signer = new WSSecDKSign();
        signer.setWscVersion(options.contains("2005") ? 1 : 2);
        signer.setExternalKey(key, reference);
        signer.setSignatureAlgorithm(method);
        signer.setDerivedKeyLength(options.contains("basic128") ? 16 : options.contains("bits") ? 192 : 24);
        signer.prepare(message, header);
        signer.appendDKElementToHeader(header);
        signer.computeSignature(signer.addReferencesToSign(parts, header), false, null);
    }

    static Document parse(byte[] xml) throws Exception {
        return DocumentBuilderFactory.newDefaultNSInstance().newDocumentBuilder().parse(new ByteArrayInputStream(xml));
    }

    static SSLContext trusting(String file) throws Exception {
        var store = KeyStore.getInstance("PKCS12");
        store.load(null, null);
        store.setCertificateEntry("ca", CertificateFactory.getInstance("X.509").generateCertificate(new FileInputStream(file)));
        var trust = TrustManagerFactory.getInstance("PKIX");
        trust.init(store);
        var context = SSLContext.getInstance("TLS");
        context.init(null, trust.getTrustManagers(), null);
        return context;
    }
}
