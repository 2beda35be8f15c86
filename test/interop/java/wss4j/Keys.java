package wss4j;

import java.io.ByteArrayInputStream;
import java.security.KeyFactory;
import java.security.KeyStore;
import java.security.cert.Certificate;
import java.security.cert.CertificateFactory;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.Base64;
import org.apache.ws.security.components.crypto.Crypto;
import org.apache.ws.security.components.crypto.Merlin;

/** Key stores in memory, from PEM. */
class Keys {
  static final String ALIAS = "own";
  static final String PASSWORD = "example";

  static Crypto holding(String key, String certificate) throws Exception {
    var der = Base64.getMimeDecoder().decode(key.replaceAll("-----.*-----", ""));
    var privateKey = KeyFactory.getInstance("RSA").generatePrivate(new PKCS8EncodedKeySpec(der));
    var store = emptyStore();
    store.setKeyEntry(ALIAS, privateKey, PASSWORD.toCharArray(), new Certificate[] {read(certificate)});
    var crypto = new Merlin();
    crypto.setKeyStore(store);
    return crypto;
  }

  static Crypto trusting(String certificate) throws Exception {
    var crypto = new Merlin();
    crypto.setKeyStore(storeOf(certificate));
    return crypto;
  }

  static KeyStore storeOf(String certificate) throws Exception {
    var store = emptyStore();
    store.setCertificateEntry("trusted", read(certificate));
    return store;
  }

  private static Certificate read(String pem) throws Exception {
    return CertificateFactory.getInstance("X.509").generateCertificate(new ByteArrayInputStream(pem.getBytes()));
  }

  private static KeyStore emptyStore() throws Exception {
    var store = KeyStore.getInstance("JKS");
    store.load(null, null);
    return store;
  }
}
