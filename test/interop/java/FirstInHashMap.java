import java.util.HashMap;

/** WSDL4J keeps a service's ports by name in a HashMap, and CXF takes the first for an anonymous Issuer. */
public class FirstInHashMap {
  public static void main(String[] names) {
    HashMap<String, String> ports = new HashMap<>();
    for (String name : names) ports.put(name, name);
    System.out.print(ports.values().iterator().next());
  }
}
