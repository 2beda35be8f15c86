import java.io.StringReader;
import java.nio.file.Path;
import java.security.URIParameter;
import java.security.cert.Certificate;
import java.util.Base64;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import javax.security.auth.login.Configuration;
import org.springframework.beans.factory.config.BeanDefinition;
import org.springframework.beans.factory.support.AbstractBeanDefinition;
import org.springframework.beans.factory.support.BeanDefinitionBuilder;
import org.springframework.beans.factory.support.DefaultListableBeanFactory;
import org.springframework.beans.factory.support.ManagedMap;
import org.springframework.beans.factory.support.RootBeanDefinition;
import org.springframework.beans.factory.xml.AbstractBeanDefinitionParser;
import org.springframework.beans.factory.xml.NamespaceHandlerSupport;
import org.springframework.beans.factory.xml.ParserContext;
import org.springframework.beans.factory.xml.PluggableSchemaResolver;
import org.springframework.beans.factory.xml.XmlBeanDefinitionReader;
import org.springframework.context.support.GenericApplicationContext;
import org.w3c.dom.Element;
import org.xml.sax.InputSource;

/**
 * Starts a real Spring context from a file, and prints as JSON what CXF would be handed.
 * Arguments: the file, and perhaps a JAAS file. CXF is not in Debian, so each bean of its own or of WSS4J becomes a
 * map of its class, arguments and properties, and the schemas of its namespaces allow anything.
 */
public class LoadsSpringFile {
  public static void main(String[] args) throws Exception {
    GenericApplicationContext context = new GenericApplicationContext(new StandIns());
    XmlBeanDefinitionReader reader = new XmlBeanDefinitionReader(context);
    reader.setEntityResolver((publicId, location) -> schemaAt(location));
    reader.setNamespaceHandlerResolver(namespace -> new CxfElements());
    reader.loadBeanDefinitions("file:" + args[0]);
    context.registerBeanDefinition("stsClient",
        BeanDefinitionBuilder.childBeanDefinition("default.sts-client").getBeanDefinition());
    context.refresh();

    Map<String, Object> found = new HashMap<>();
    for (String name : context.getBeanDefinitionNames())
      if (!context.getBeanDefinition(name).isAbstract() && context.getBean(name) instanceof Map)
        found.put(name, context.getBean(name));
    if (args.length > 1) {
      var module = Configuration.getInstance("JavaLoginConfig", new URIParameter(Path.of(args[1]).toUri()))
          .getAppConfigurationEntry("trustmint")[0];
      found.put("jaas", Map.of("class", module.getLoginModuleName(), "options", module.getOptions()));
    }
    System.out.print(json(found));
  }

  static final Map<String, List<String>> CXF_SCHEMAS = Map.of(
      "http://cxf.apache.org/schemas/jaxws.xsd", List.of("jaxws", "client", "endpoint"),
      "http://cxf.apache.org/schemas/configuration/http-conf.xsd", List.of("transports/http/configuration", "conduit"),
      "http://cxf.apache.org/schemas/configuration/security.xsd", List.of("configuration/security"));

  /** Never gives null, for which the parser would go to the network. */
  static InputSource schemaAt(String location) throws java.io.IOException {
    InputSource inJar = new PluggableSchemaResolver(null).resolveEntity(null, location);
    if (inJar != null) return inJar;
    List<String> names = CXF_SCHEMAS.get(location);
    if (names == null) throw new IllegalArgumentException("No jar has " + location);
    return new InputSource(new StringReader(
        "<schema xmlns='http://www.w3.org/2001/XMLSchema' targetNamespace='http://cxf.apache.org/" + names.get(0) + "'>"
        + names.stream().skip(1).map(name -> "<element name='" + name + "'/>").collect(Collectors.joining())
        + "</schema>"));
  }

  static RootBeanDefinition mapOf(ManagedMap<String, Object> content) {
    RootBeanDefinition definition = new RootBeanDefinition(HashMap.class);
    definition.getConstructorArgumentValues().addGenericArgumentValue(content, Map.class.getName());
    return definition;
  }

  static class StandIns extends DefaultListableBeanFactory {
    StandIns() {
      setCacheBeanMetadata(false);
    }

    @Override
    protected RootBeanDefinition getMergedBeanDefinition(String name, BeanDefinition own, BeanDefinition outer) {
      RootBeanDefinition merged = super.getMergedBeanDefinition(name, own, outer);
      String type = merged.getBeanClassName();
      if (merged.isAbstract() || type == null || !type.startsWith("org.apache.")) return merged;
      ManagedMap<String, Object> content = new ManagedMap<>();
      content.put("class", type);
      for (var argument : merged.getConstructorArgumentValues().getGenericArgumentValues())
        content.put("argument", argument.getValue());
      for (var property : merged.getPropertyValues().getPropertyValues())
        content.put(property.getName(), property.getValue());
      return mapOf(content);
    }

    @Override
    protected Class<?> predictBeanType(String name, RootBeanDefinition definition, Class<?>... wanted) {
      return definition.isAbstract() ? null : super.predictBeanType(name, definition, wanted);
    }
  }

  static class CxfElements extends NamespaceHandlerSupport {
    CxfElements() {
      for (String name : List.of("client", "endpoint", "conduit"))
        registerBeanDefinitionParser(name, new AbstractBeanDefinitionParser() {
          @Override
          protected String resolveId(Element element, AbstractBeanDefinition definition, ParserContext context) {
            return element.hasAttribute("id") ? element.getAttribute("id") : name;
          }

          @Override
          protected AbstractBeanDefinition parseInternal(Element element, ParserContext context) {
            ManagedMap<String, Object> content = new ManagedMap<>();
            for (String attribute : List.of("name", "address"))
              if (element.hasAttribute(attribute)) content.put(attribute, element.getAttribute(attribute));
            if (element.getElementsByTagNameNS("*", "properties").item(0) instanceof Element properties)
              content.put("properties", context.getDelegate().parseMapElement(properties, null));
            if (element.getElementsByTagNameNS("*", "certStore").item(0) instanceof Element store)
              content.put("certStore", store.getAttribute("file"));
            return mapOf(content);
          }
        });
    }

    @Override
    public void init() {}
  }

  static String json(Object value) {
    if (value == null) return "null";
    if (value instanceof Map<?, ?> map)
      return map.entrySet().stream().map(each -> json(each.getKey()) + ":" + json(each.getValue()))
          .collect(Collectors.joining(",", "{", "}"));
    if (value instanceof Collection<?> list)
      return list.stream().map(LoadsSpringFile::json).collect(Collectors.joining(",", "[", "]"));
    if (value instanceof Certificate certificate) {
      try {
        return json(Base64.getEncoder().encodeToString(certificate.getEncoded()));
      } catch (java.security.GeneralSecurityException error) {
        throw new IllegalStateException(error);
      }
    }
    return value.toString().chars().mapToObj(code -> String.format("\\u%04x", code))
        .collect(Collectors.joining("", "\"", "\""));
  }
}
