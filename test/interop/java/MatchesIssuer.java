import java.io.BufferedReader;
import java.io.ByteArrayInputStream;
import java.io.InputStreamReader;
import java.math.BigInteger;
import java.nio.charset.StandardCharsets;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.util.Base64;
import javax.security.auth.x500.X500Principal;

/** Compares as WSS4J and Metro do. Each line holds a certificate in base64, a serial number and an issuer's name. */
public class MatchesIssuer {
  public static void main(String[] args) throws Exception {
    var input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    for (String line; (line = input.readLine()) != null; ) {
      String[] parts = line.split(" ", 3);
      var der = new ByteArrayInputStream(Base64.getDecoder().decode(parts[0]));
      var certificate = (X509Certificate) CertificateFactory.getInstance("X.509").generateCertificate(der);
      System.out.println(
          certificate.getSerialNumber().equals(new BigInteger(parts[1]))
              && certificate.getIssuerX500Principal().equals(new X500Principal(parts[2])));
    }
  }
}
