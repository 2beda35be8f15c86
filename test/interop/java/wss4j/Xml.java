package wss4j;

import java.io.StringReader;
import java.io.StringWriter;
import java.util.List;
import java.util.stream.IntStream;
import javax.xml.parsers.DocumentBuilderFactory;
import javax.xml.transform.TransformerFactory;
import javax.xml.transform.dom.DOMSource;
import javax.xml.transform.stream.StreamResult;
import org.w3c.dom.Document;
import org.w3c.dom.Element;
import org.xml.sax.InputSource;

class Xml {
  static Document parse(String text) throws Exception {
    var parser = DocumentBuilderFactory.newDefaultNSInstance().newDocumentBuilder();
    return parser.parse(new InputSource(new StringReader(text)));
  }

  static String write(Document document) throws Exception {
    var text = new StringWriter();
    TransformerFactory.newDefaultInstance().newTransformer().transform(new DOMSource(document), new StreamResult(text));
    return text.toString();
  }

  static List<Element> all(Element parent, String localName) {
    var found = parent.getElementsByTagNameNS("*", localName);
    return IntStream.range(0, found.getLength()).mapToObj(index -> (Element) found.item(index)).toList();
  }

  /** Null if there is none. */
  static Element first(Element parent, String localName) {
    return (Element) parent.getElementsByTagNameNS("*", localName).item(0);
  }
}
