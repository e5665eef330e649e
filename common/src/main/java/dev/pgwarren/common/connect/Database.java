package dev.pgwarren.common.connect;

import dev.pgwarren.common.failure.Failure;
import java.sql.SQLException;
import java.util.Map;
import java.util.Properties;
import java.util.stream.Collectors;

/** A PostgreSQL database and the way to log in to it. */
public final class Database {
  private final ConnInfo info;

  private Database(ConnInfo info) {
    this.info = info;
  }

  public static Database parse(String what, String text, Map<String, String> env) {
    try {
      return new Database(new ConnInfo(text.strip(), env));
    } catch (IllegalArgumentException e) {
      throw Failure.usage("the URL of " + what + " is not valid").detail(e.getMessage());
    }
  }

  public Session open(String purpose) throws SQLException {
    Address address = info.addresses().get(0);
    Properties p = new Properties();
    p.put("user", info.get("user"));
    p.put("password", info.password(address));
    p.put("ApplicationName", "pgwarren " + purpose);
    String url = "jdbc:postgresql://" + address + "/" + info.get("dbname");
    Session session = new Session(new org.postgresql.Driver().connect(url, p));
    SessionSettings.pin(session);
    return session;
  }

  @Override
  public String toString() {
    String hosts = info.addresses().stream().map(Address::toString).collect(Collectors.joining(","));
    return "postgres://" + info.get("user") + "@" + hosts + "/" + info.get("dbname");
  }
}
