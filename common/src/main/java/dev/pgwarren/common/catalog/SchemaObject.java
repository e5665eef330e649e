package dev.pgwarren.common.catalog;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonInclude;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.table.Sql;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * An object of any kind, as the queries in {@code sql/objects} describe it. They run on a primary
 * and on a replica alike, so two databases agree where their descriptions do.
 *
 * @param id its system catalog's oid in the upper half and its own in the lower
 * @param kind PostgreSQL's word for it, such as {@code materialized view}
 * @param identity its full name, which is unique within its kind
 * @param target how DROP, ALTER and COMMENT name it
 * @param name set if ALTER can change it
 * @param parent the id of the relation that it is part of, or 0
 * @param create null if it comes with something else
 * @param drop set where DROP and the target do not do it
 * @param roles those that its statement names
 * @param definer whether it runs with its owner's rights
 * @param beforeMaintain whether its server is too old to have the privilege MAINTAIN
 * @param grants null for a kind that has no privileges
 * @param facts what can be compared, and is changed only with the table's rows in mind
 * @param refreshed changes with each refresh of a materialized view; empty while it is not filled
 * @param sessionSettings those under which a materialized view is refreshed, by name
 * @param rows set for the {@link #CONTENTS} of an extension's table or sequence
 * @param leftOut why the primary does not publish its definition
 */
@JsonInclude(JsonInclude.Include.NON_DEFAULT)
public record SchemaObject(
    long id,
    String kind,
    String identity,
    @Nullable String target,
    @Nullable String schema,
    @Nullable String name,
    long parent,
    @Nullable String create,
    @Nullable String drop,
    List<Need> needs,
    List<String> roles,
    @Nullable String owner,
    boolean definer,
    boolean restrictive,
    boolean extensionMember,
    boolean login,
    boolean beforeMaintain,
    @JsonInclude(JsonInclude.Include.NON_NULL) @Nullable List<Grant> grants,
    List<Setting> settings,
    Map<String, String> facts,
    @Nullable Firing firing,
    @JsonInclude(JsonInclude.Include.NON_NULL) @Nullable String refreshed,
    Map<String, String> sessionSettings,
    @Nullable Rows rows,
    @Nullable String leftOut) {
  /** The kind of what users have put in an extension's table or sequence. */
  public static final String CONTENTS = "contents of";

  /** The kind of a role's membership in another, for which PostgreSQL has no word. */
  public static final String MEMBERSHIP = "membership";

  private static final String KEY = "object:";
  private static final long RELATIONS = 1259;

  /** Another object, by its id and its {@link #key}, and the columns of it that are used. */
  public record Need(long id, String key, List<String> columns) {}

  /**
   * Privileges on the object, or on one of its columns.
   *
   * @param grantee null for the owner, and empty for PUBLIC
   * @param grantor null for the owner
   */
  public record Grant(
      @Nullable String grantee,
      @Nullable String grantor,
      @Nullable String column,
      List<String> privileges,
      boolean grantable) {}

  /**
   * Something that one statement sets in place, such as a comment. Defaults are not listed.
   *
   * @param name for people. Decisions go by its {@link #kind}
   */
  public record Setting(
      String name, String apply, @Nullable String reset, @Nullable String column) {
    /** Releases store and send only a setting's name, so these beginnings can never change. */
    public enum Kind {
      ROW_SECURITY("row-level security"),
      FORCED_ROW_SECURITY("forced row-level security"),
      NOT_NULL_NAME("NOT NULL name"),
      UNVALIDATED_CHECK("unvalidated check"),
      OTHER("");

      private final String prefix;

      Kind(String prefix) {
        this.prefix = prefix;
      }
    }

    public Kind kind() {
      return Stream.of(Kind.values())
          .filter(kind -> name.startsWith(kind.prefix))
          .findFirst()
          .orElseThrow();
    }

    /** Whether rows are open without it. */
    public boolean secures() {
      return kind() == Kind.ROW_SECURITY || kind() == Kind.FORCED_ROW_SECURITY;
    }
  }

  /**
   * When a trigger or a rule fires.
   *
   * @param state O, A, R or D, as the catalog has it
   * @param object how ALTER TABLE names it
   */
  public record Firing(String state, String table, String object) {}

  /**
   * The rows of a table as sorted literals, or the arguments of a sequence's {@code setval}.
   *
   * @param columns those that can be written, as a list in SQL; null for a sequence
   */
  public record Rows(@Nullable String columns, List<String> values) {}

  public SchemaObject {
    needs = requireNonNullElse(needs, List.of());
    roles = requireNonNullElse(roles, List.of());
    settings = requireNonNullElse(settings, List.of());
    facts = requireNonNullElse(facts, Map.of());
    sessionSettings = requireNonNullElse(sessionSettings, Map.of());
  }

  public static long relationId(long oid) {
    return RELATIONS << 32 | oid;
  }

  /** Whether a catalog's key is that of a schema object. */
  public static boolean isKey(String key) {
    return key.startsWith(KEY);
  }

  /** The keys that a role may have: the server quotes a name only where it must. */
  public static Stream<String> roleKeys(String role) {
    return Stream.of("role " + role, "role " + Sql.name(role));
  }

  public static String catalogKey(long id) {
    return KEY + id;
  }

  public Definition definition() {
    return new Definition.Described(id, Json.write(this));
  }

  public static Definition gone(long id, boolean dropped) {
    return new Definition.Gone(id, DefinitionCodec.OBJECT, dropped);
  }

  /** Names it in any database, and for people. */
  public String key() {
    return kind + " " + identity;
  }

  public long oid() {
    return id & 0xffffffffL;
  }

  /** The oid of the relation that it is or is part of, or 0. */
  public long relation() {
    long whole = parent == 0 ? id : parent;
    return whole >> 32 == RELATIONS ? whole & 0xffffffffL : 0;
  }

  public boolean is(String... kinds) {
    return Arrays.asList(kinds).contains(kind);
  }

  /** Every role that must exist for it to be as described. */
  public Set<String> namedRoles() {
    Set<String> all = new TreeSet<>(roles);
    Stream.concat(
            Stream.ofNullable(owner),
            requireNonNullElse(grants, List.<Grant>of()).stream()
                .flatMap(grant -> Stream.of(grant.grantee(), grant.grantor())))
        .filter(Objects::nonNull)
        .filter(role -> !role.isEmpty())
        .forEach(all::add);
    return all;
  }

  public Edit edit() {
    return new Edit(this);
  }

  /** A copy in the making. */
  public static final class Edit {
    private final SchemaObject from;
    private @Nullable String create;
    private List<Need> needs;
    private @Nullable String owner;
    private @Nullable List<Grant> grants;
    private List<Setting> settings;
    private Map<String, String> facts;
    private @Nullable Firing firing;
    private @Nullable String refreshed;
    private @Nullable String leftOut;

    private Edit(SchemaObject from) {
      this.from = from;
      create = from.create;
      needs = from.needs;
      owner = from.owner;
      grants = from.grants;
      settings = from.settings;
      facts = from.facts;
      firing = from.firing;
      refreshed = from.refreshed;
      leftOut = from.leftOut;
    }

    public Edit needs(List<Need> value) {
      needs = value;
      return this;
    }

    public Edit create(@Nullable String value) {
      create = value;
      return this;
    }

    public Edit owner(@Nullable String value) {
      owner = value;
      return this;
    }

    public Edit grants(List<Grant> value) {
      grants = value;
      return this;
    }

    public Edit without(Setting.Kind kind) {
      return settings(setting -> setting.kind() != kind);
    }

    public Edit settings(Predicate<Setting> kept) {
      settings = settings.stream().filter(kept).toList();
      return this;
    }

    /** Adds those that it lacks. */
    public Edit adding(List<Setting> more) {
      settings = Stream.concat(settings.stream(), more.stream()).distinct().toList();
      return this;
    }

    public Edit facts(Map<String, String> value) {
      facts = value;
      return this;
    }

    public Edit firing(Firing value) {
      firing = value;
      return this;
    }

    public Edit refreshed(String value) {
      refreshed = value;
      return this;
    }

    /** Keeps the settings and the grants of these columns, and of no others. */
    public Edit columns(Predicate<String> kept) {
      if (grants != null) {
        grants = grants.stream().filter(g -> g.column() == null || kept.test(g.column())).toList();
      }
      return settings(setting -> setting.column() == null || kept.test(setting.column()));
    }

    /** Keeps little more than its name. */
    public Edit leftOut(String reason) {
      leftOut = reason;
      create = null;
      owner = null;
      grants = null;
      refreshed = null;
      return needs(List.of()).settings(setting -> false);
    }

    public SchemaObject done() {
      return new SchemaObject(
          from.id,
          from.kind,
          from.identity,
          from.target,
          from.schema,
          from.name,
          from.parent,
          create,
          from.drop,
          needs,
          from.roles,
          owner,
          from.definer,
          from.restrictive,
          from.extensionMember,
          from.login,
          from.beforeMaintain,
          grants,
          settings,
          facts,
          firing,
          refreshed,
          from.sessionSettings,
          leftOut == null ? from.rows : null,
          leftOut);
    }
  }
}
