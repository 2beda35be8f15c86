import java.io.StringReader;
import java.lang.reflect.Method;
import java.net.URL;
import java.util.Arrays;
import java.util.List;
import javax.jws.WebMethod;
import javax.xml.parsers.DocumentBuilderFactory;
import javax.xml.transform.TransformerFactory;
import javax.xml.transform.dom.DOMSource;
import javax.xml.transform.stream.StreamResult;
import javax.xml.ws.BindingProvider;
import javax.xml.ws.Service;
import javax.xml.ws.WebEndpoint;
import org.w3c.dom.Element;
import org.w3c.dom.Node;
import org.xml.sax.InputSource;

/**
 * Calls Issue through the classes that wsimport made, and prints a token on a line for each request.
 * Arguments: the WSDL's address, then pairs of a port and a RequestSecurityToken. The password is on standard input.
 * It uses reflection because the generated types have other names under AD FS's paths.
 */
public class CallsGeneratedClient {
  public static void main(String[] args) throws Exception {
    String password = new String(System.in.readAllBytes());
    Service service = (Service) Class
        .forName("com.microsoft.schemas.ws._2008._06.identity.securitytokenservice.SecurityTokenService")
        .getConstructor(URL.class).newInstance(new URL(args[0]));
    for (int at = 1; at < args.length; at += 2) {
      String name = args[at];
      Method getPort = Arrays.stream(service.getClass().getMethods())
          .filter(each -> each.getParameterCount() == 0 && each.isAnnotationPresent(WebEndpoint.class))
          .filter(each -> each.getAnnotation(WebEndpoint.class).name().equals(name)).findFirst().get();
      BindingProvider port = (BindingProvider) getPort.invoke(service);
      port.getRequestContext().put(BindingProvider.USERNAME_PROPERTY, "alice");
      port.getRequestContext().put(BindingProvider.PASSWORD_PROPERTY, password);
      Method issue = Arrays.stream(getPort.getReturnType().getMethods())
          .filter(each -> each.getAnnotation(WebMethod.class).operationName().equals("Issue")).findFirst().get();

      Object request = issue.getParameterTypes()[0].getConstructor().newInstance();
      for (Node part = parse(args[at + 1]).getFirstChild(); part != null; part = part.getNextSibling())
        list(request, "getAny").add(part);
      Object reply = issue.invoke(port, request);
      if (reply.getClass().getName().contains("Collection"))
        reply = list(reply, "getRequestSecurityTokenResponse").get(0);

      for (Object part : list(reply, "getAny"))
        if (((Element) part).getLocalName().equals("RequestedSecurityToken"))
          TransformerFactory.newInstance().newTransformer()
              .transform(new DOMSource(((Element) part).getFirstChild()), new StreamResult(System.out));
      System.out.println();
    }
  }

  @SuppressWarnings("unchecked")
  static List<Object> list(Object owner, String getter) throws Exception {
    return (List<Object>) owner.getClass().getMethod(getter).invoke(owner);
  }

  static Element parse(String xml) throws Exception {
    return DocumentBuilderFactory.newDefaultNSInstance().newDocumentBuilder()
        .parse(new InputSource(new StringReader(xml))).getDocumentElement();
  }
}
