import java.lang.reflect.InvocationTargetException;
import java.util.Properties;

/** One SolrCloud node on 127.0.0.1. Arguments: home folder, port, ZooKeeper connect string. */
public final class SolrNode {
  public static void main(String[] args) throws InterruptedException {
    try {
      start(args[0], Integer.parseInt(args[1]), args[2]);
    } catch (Throwable failure) {
      // Jetty's threads would keep a node that failed to start alive, with its port open.
      System.err.println(failure);
      Runtime.getRuntime().halt(1);
    }
    Thread.currentThread().join();
  }

  private static void start(String home, int port, String zkHost) throws Throwable {
    Properties properties = new Properties();
    properties.setProperty("zkHost", zkHost);
    Object builder = jettyClass("JettyConfig").getMethod("builder").invoke(null);
    builder.getClass().getMethod("setPort", int.class).invoke(builder, port);
    Object runner =
        jettyClass("JettySolrRunner")
            .getConstructor(String.class, Properties.class, jettyClass("JettyConfig"))
            .newInstance(home, properties, call(builder, "build"));
    call(runner, "start");
    if (call(runner, "getCoreContainer") == null) {
      throw new IllegalStateException("Solr did not start.");
    }
  }

  /** Solr 8 and 9 have the same classes in different packages. */
  private static Class<?> jettyClass(String name) throws ClassNotFoundException {
    try {
      return Class.forName("org.apache.solr.embedded." + name);
    } catch (ClassNotFoundException notSolr9) {
      return Class.forName("org.apache.solr.client.solrj.embedded." + name);
    }
  }

  private static Object call(Object target, String method) throws Throwable {
    try {
      return target.getClass().getMethod(method).invoke(target);
    } catch (InvocationTargetException wrapper) {
      throw wrapper.getCause();
    }
  }
}
