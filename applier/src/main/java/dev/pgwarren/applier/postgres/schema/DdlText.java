package dev.pgwarren.applier.postgres.schema;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.applier.postgres.objects.Owners;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.schema.ObjectName;
import dev.pgwarren.applier.schema.SchemaOp;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.SequenceDefinition;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.catalog.TypeDefinition;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.ColumnName;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.table.TableName;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The SQL of each op. An op may have several ways, to be tried in order, or none if there is
 * nothing to do.
 */
final class DdlText {
  private static final String LACKING =
      """
      SELECT concat_ws(' ', quote_ident(attname), format_type(atttypid, atttypmod),
        'COLLATE ' || nullif(attcollation, 0)::regcollation,
        CASE attgenerated WHEN '' THEN 'DEFAULT ' || expression WHEN 's' THEN 'GENERATED ALWAYS AS (' || expression || ') STORED'
          ELSE 'GENERATED ALWAYS AS (' || expression || ')' END,
        CASE WHEN attnotnull THEN 'NOT NULL' END)
      FROM pg_attribute LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum), pg_get_expr(adbin, adrelid) expression
      WHERE attrelid = ?::oid AND attnum > 0 AND NOT attisdropped AND attname <> ALL (?)
        AND attname NOT IN (SELECT attname FROM pg_attribute WHERE attrelid = to_regclass(?))
      ORDER BY attnum
      """;

  private final Session session;
  private final int version;
  private final boolean guards;

  /** {@code guards} allows trying a check on the replica, to find whether it needs a guard. */
  DdlText(Session session, boolean guards) throws SQLException {
    this.session = session;
    this.guards = guards;
    version = session.version();
  }

  List<String> ways(SchemaOp op) throws SQLException {
    return op instanceof SchemaOp.OnTable onTable ? onTable(onTable) : onObject(op);
  }

  private List<String> onObject(SchemaOp op) throws SQLException {
    if (op instanceof SchemaOp.CreateSchema o) {
      return sql("CREATE SCHEMA IF NOT EXISTS %s", Sql.name(o.name()));
    } else if (op instanceof SchemaOp.Create o) {
      return create(o.object(), o.definition());
    } else if (op instanceof SchemaOp.Rename o) {
      return sql("ALTER %s RENAME TO %s", object(o.object(), ""), Sql.name(o.to()));
    } else if (op instanceof SchemaOp.SetSchema o) {
      return sql("ALTER %s SET SCHEMA %s", object(o.object(), ""), Sql.name(o.to()));
    } else if (op instanceof SchemaOp.Drop o) {
      return sql("DROP %s", object(o.object(), "IF EXISTS "));
    } else if (op instanceof SchemaOp.DropTables o) {
      return sql("DROP TABLE %s", o.tables().stream().map(TableName::sql).collect(joining(", ")));
    } else if (op instanceof SchemaOp.Redefine o) {
      return define(o.function());
    } else if (op instanceof SchemaOp.AlterTextSearch o) {
      return script(o.search().settings().stream());
    } else if (op instanceof SchemaOp.PinSearchPath o) {
      return SearchPaths.pin(session, o.function());
    } else if (op instanceof SchemaOp.AlterSequence o) {
      return sql(
          "ALTER SEQUENCE %s %s%s",
          o.name().sql(), options(o.sequence()), o.restart() ? " RESTART" : "");
    } else if (op instanceof SchemaOp.OwnSequence o) {
      return List.of(own(o.name(), o.owner()));
    } else if (op instanceof SchemaOp.AddLabel o) {
      String place =
          o.neighbour() == null
              ? ""
              : (o.after() ? " AFTER " : " BEFORE ") + Sql.literal(o.neighbour());
      return sql("ALTER TYPE %s ADD VALUE %s%s", o.type().sql(), Sql.literal(o.label()), place);
    } else if (op instanceof SchemaOp.RenameLabel o) {
      return sql(
          "ALTER TYPE %s RENAME VALUE %s TO %s",
          o.type().sql(), Sql.literal(o.from()), Sql.literal(o.to()));
    } else if (op instanceof SchemaOp.SetDomainDefault o) {
      return sql("ALTER DOMAIN %s %s", o.type().sql(), setDefault(o.expression()));
    } else if (op instanceof SchemaOp.SetDomainNotNull o) {
      return sql("ALTER DOMAIN %s %s NOT NULL", o.type().sql(), o.notNull() ? "SET" : "DROP");
    } else if (op instanceof SchemaOp.AddDomainCheck o) {
      // The rows that would fail it may be changed by this very batch.
      String add = addCheck("ALTER DOMAIN " + o.type().sql(), o.name(), o.definition());
      return List.of(add, add + " NOT VALID");
    } else if (op instanceof SchemaOp.DropDomainCheck o) {
      return sql(
          "ALTER DOMAIN %s DROP CONSTRAINT IF EXISTS %s", o.type().sql(), Sql.name(o.name()));
    } else if (op instanceof SchemaOp.AddAttribute o) {
      return sql("ALTER TYPE %s ADD ATTRIBUTE %s", o.type().sql(), declaration(o.attribute()));
    } else if (op instanceof SchemaOp.RetypeAttribute o) {
      return sql("ALTER TYPE %s ALTER ATTRIBUTE %s", o.type().sql(), retype(o.attribute()));
    } else if (op instanceof SchemaOp.RenameAttribute o) {
      return sql("ALTER TYPE %s RENAME ATTRIBUTE %s", o.type().sql(), rename(o.from(), o.to()));
    } else if (op instanceof SchemaOp.DropAttribute o) {
      return sql("ALTER TYPE %s DROP ATTRIBUTE %s", o.type().sql(), Sql.name(o.name()));
    }
    throw new IllegalArgumentException(op.toString());
  }

  private List<String> onTable(SchemaOp.OnTable op) throws SQLException {
    String table = op.table().sql();
    String alter = "ALTER TABLE " + table;
    String empty = "DELETE FROM " + table + "; ";
    if (op instanceof SchemaOp.CreateTable o) {
      return Stream.of(createTable(o.shape(), true), createTable(o.shape(), false))
          .distinct()
          .toList();
    } else if (op instanceof SchemaOp.SetLogged) {
      return sql("%s SET LOGGED", alter);
    } else if (op instanceof SchemaOp.SaveRows o) {
      return saveRows(o);
    } else if (op instanceof SchemaOp.AddColumn o) {
      String value = o.missing() == null ? "NULL" : Sql.literal(o.missing());
      String add =
          alter + " ADD " + declaration(o.column()) + (o.fills() ? " DEFAULT " + value : "");
      return List.of(add, empty + add);
    } else if (op instanceof SchemaOp.RetypeColumn o) {
      String cast = alter + " ALTER " + retype(o.column());
      String viaText =
          cast + " USING " + Sql.name(o.column().name()) + "::text::" + o.column().type();
      return List.of(cast, viaText, empty + cast + " USING NULL").subList(o.viaText() ? 1 : 0, 3);
    } else if (op instanceof SchemaOp.SetCollation o) {
      return sql("%s ALTER %s", alter, retype(o.column()));
    } else if (op instanceof SchemaOp.RenameColumn o) {
      return sql("%s RENAME %s", alter, rename(o.from(), o.to()));
    } else if (op instanceof SchemaOp.DropColumn o) {
      return sql("%s DROP %s", alter, Sql.name(o.column()));
    } else if (op instanceof SchemaOp.ReplaceColumn o) {
      return sql("%s DROP %s, ADD %s", alter, Sql.name(o.name()), declaration(o.column()));
    } else if (op instanceof SchemaOp.SetDefault o) {
      return sql(
          "ALTER TABLE %s%s ALTER %s %s",
          o.below() ? "" : "ONLY ", table, Sql.name(o.column()), setDefault(o.expression()));
    } else if (op instanceof SchemaOp.DropExpression o) {
      return sql("%s ALTER %s DROP EXPRESSION IF EXISTS", alter, Sql.name(o.column()));
    } else if (op instanceof SchemaOp.SetNotNull o) {
      // From 18 on, a child cannot be looser than its parent.
      boolean only = !o.partitioned() && (!o.notNull() || version < 18);
      return List.of(notNull(o.table(), only, List.of(o.column()), o.notNull()));
    } else if (op instanceof SchemaOp.AddIdentity o) {
      return sql(
          "%s ALTER %s ADD GENERATED %s AS IDENTITY (SEQUENCE NAME %s %s)",
          alter,
          Sql.name(o.column().name()),
          String.valueOf(o.column().identity()),
          o.name().sql(),
          o.sequence().options());
    } else if (op instanceof SchemaOp.SetIdentity o) {
      return sql(
          "%s ALTER %s %s",
          alter,
          Sql.name(o.column()),
          o.generated() == null ? "DROP IDENTITY IF EXISTS" : "SET GENERATED " + o.generated());
    } else if (op instanceof SchemaOp.AddPart o) {
      return addPart(table, o.partitioned(), o.part());
    } else if (op instanceof SchemaOp.DropPart o) {
      return o.index()
          ? sql("DROP INDEX IF EXISTS %s", new TableName(o.table().schema(), o.name()).sql())
          : sql("%s DROP CONSTRAINT IF EXISTS %s", alter, Sql.name(o.name()));
    } else if (op instanceof SchemaOp.RenameConstraint o) {
      return sql("%s RENAME CONSTRAINT %s", alter, rename(o.from(), o.to()));
    } else if (op instanceof SchemaOp.ValidateConstraint o) {
      return sql("%s VALIDATE CONSTRAINT %s", alter, Sql.name(o.name()));
    } else if (op instanceof SchemaOp.Attach o) {
      return sql("ALTER TABLE %s ATTACH PARTITION %s %s", o.parent().sql(), table, o.bound());
    } else if (op instanceof SchemaOp.Inherit o) {
      return inherit(o, alter + " INHERIT " + o.parent().sql());
    } else if (op instanceof SchemaOp.Unlink o) {
      return o.partition()
          ? sql("ALTER TABLE %s DETACH PARTITION %s", o.parent().sql(), table)
          : sql("%s NO INHERIT %s", alter, o.parent().sql());
    } else if (op instanceof SchemaOp.ShareColumns o) {
      List<String> columns =
          session.texts(LACKING, o.from(), o.shared().toArray(String[]::new), table);
      return columns.isEmpty()
          ? List.of()
          : sql("%s ADD %s", alter, String.join(", ADD ", columns));
    }
    throw new IllegalArgumentException(op.toString());
  }

  // A sequence must belong to the role that its table belongs to.
  private String own(TableName sequence, @Nullable ColumnName column) throws SQLException {
    String alter = "ALTER SEQUENCE " + sequence.sql() + " OWNED BY ";
    if (column == null) {
      return alter + "NONE";
    }
    String link = alter + column.table().sql() + "." + Sql.name(column.column());
    List<String> role =
        session.texts(
            "SELECT pg_get_userbyid(t.relowner) FROM pg_class t, pg_class s WHERE t.oid = to_regclass(?) AND s.oid = to_regclass(?) AND t.relowner <> s.relowner",
            column.table().sql(),
            sequence.sql());
    return role.isEmpty()
        ? link
        : String.join(
            "; ",
            alter + "NONE",
            Owners.alter(session, "SEQUENCE " + sequence.sql(), sequence.schema(), role.get(0)),
            link);
  }

  private List<String> create(ObjectName object, Definition definition) {
    String create = "CREATE " + object(object, "");
    if (definition instanceof TypeDefinition type) {
      return createType(type);
    } else if (definition instanceof Definition.Function function) {
      return define(function);
    } else if (definition instanceof Definition.TextSearch search) {
      return script(Stream.concat(Stream.of(search.statement()), search.settings().stream()));
    } else if (definition instanceof SequenceDefinition sequence) {
      return sql("%s %s", create, options(sequence));
    } else if (definition instanceof Definition.Collation collation) {
      String plain = create + " (" + collation.options();
      String rules = collation.rules();
      return rules == null
          ? List.of(plain + ")")
          : List.of(plain + ", rules = " + Sql.literal(rules) + ")", plain + ")");
    }
    return sql(
        "CREATE %s SCHEMA %s CASCADE",
        object(object, "IF NOT EXISTS "), Sql.name(object.name().schema()));
  }

  private List<String> createType(TypeDefinition type) {
    String name = type.name().sql();
    String body = String.valueOf(type.body());
    TableName multirange = type.multirange();
    return switch (type.form()) {
      case "enum" ->
          sql(
              "CREATE TYPE %s AS ENUM (%s)",
              name,
              type.labels().stream()
                  .map(label -> Sql.literal(label.text()))
                  .collect(joining(", ")));
      case "composite" ->
          sql(
              "CREATE TYPE %s AS (%s)",
              name, type.attributes().stream().map(this::declaration).collect(joining(", ")));
      case "domain" ->
          sql(
              "CREATE DOMAIN %s AS %s%s%s",
              name,
              body,
              type.expression() == null ? "" : " DEFAULT " + type.expression(),
              type.notNull() ? " NOT NULL" : "");
      default ->
          multirange == null || version < 14
              ? sql("CREATE TYPE %s AS %s", name, body)
              : sql(
                  "CREATE TYPE %s AS %s, multirange_type_name = %s)",
                  name, body.substring(0, body.length() - 1), multirange.sql());
    };
  }

  // Only a superuser may call a function leakproof, and no row depends on that.
  private static List<String> define(Definition.Function function) {
    String statement = function.statement();
    return Stream.of(statement, statement.replaceFirst("(?m)^( [A-Z ]*?) ?LEAKPROOF", "$1"))
        .distinct()
        .toList();
  }

  private static List<String> script(Stream<String> statements) {
    return statements.reduce((first, next) -> first + ";\n" + next).stream().toList();
  }

  // Always logged: a crash of the replica would empty an unlogged table behind its position.
  private String createTable(TableDefinition shape, boolean defaults) {
    List<String> columns = new ArrayList<>();
    for (Column column : shape.columns()) {
      boolean plainDefault = defaults && column.generated() == null && column.expression() != null;
      columns.add(
          declaration(column)
              + (plainDefault ? " DEFAULT " + column.expression() : "")
              + (column.notNull() ? " NOT NULL" : ""));
    }
    return "CREATE TABLE %s (%s)%s"
        .formatted(
            shape.name().sql(),
            String.join(", ", columns),
            shape.partitioned() ? " PARTITION BY " + shape.partitionKey() : "");
  }

  private List<String> addPart(String table, boolean partitioned, TablePart part)
      throws SQLException {
    String name = Sql.name(part.name());
    // A key would make its columns NOT NULL in inheritance children, which before 18 may be looser.
    boolean only = part.kind() == TablePart.Kind.PRIMARY_KEY && version < 18 && !partitioned;
    String alter = "ALTER TABLE " + (only ? "ONLY " : "") + table;
    String add = alter + " ADD CONSTRAINT " + name + " " + part.definition();
    if (part.index()) {
      String create =
          part.kind() == TablePart.Kind.INDEX ? "CREATE INDEX " : "CREATE UNIQUE INDEX ";
      String on = "ON " + table + " " + part.definition();
      return List.of(create + name + " " + on, create + on);
    } else if (part.kind() == TablePart.Kind.CHECK) {
      return List.of(addCheck(alter, part.name(), part.definition()));
    }
    // Writes under session_replication_role can leave orphans on the primary too.
    return List.of(
        add, part.target() == null ? alter + " ADD " + part.definition() : add + " NOT VALID");
  }

  private String addCheck(String alter, String name, String definition) throws SQLException {
    return alter
        + " ADD CONSTRAINT "
        + Sql.name(name)
        + " "
        + (guards ? CheckGuard.guarded(session, alter, definition) : definition);
  }

  // The first way fails on the parent's key, and the second on a null in the child.
  private static List<String> inherit(SchemaOp.Inherit op, String link) {
    List<String> columns = op.nullable();
    return columns.isEmpty()
        ? List.of(link)
        : List.of(
            String.join(
                "; ",
                notNull(op.parent(), true, columns, false),
                link,
                notNull(op.parent(), true, columns, true)),
            String.join(
                "; ",
                notNull(op.table(), true, columns, true),
                link,
                notNull(op.table(), true, columns, false)),
            link);
  }

  private static String notNull(TableName table, boolean only, List<String> columns, boolean set) {
    return columns.stream()
        .map(column -> "ALTER " + Sql.name(column) + (set ? " SET" : " DROP") + " NOT NULL")
        .collect(joining(", ", "ALTER TABLE " + (only ? "ONLY " : "") + table.sql() + " ", ""));
  }

  private List<String> saveRows(SchemaOp.SaveRows op) throws SQLException {
    String rows =
        " FROM ONLY "
            + op.table().sql()
            + " WHERE "
            + op.columns().stream()
                .map(name -> "num_nonnulls(" + Sql.name(name) + ") > 0")
                .collect(joining(" OR "));
    if (!session.holds("SELECT true" + rows + " LIMIT 1")) {
      return List.of();
    }
    TableName aside;
    int number = 0;
    do {
      aside =
          new TableName(
              op.table().schema(), TableMapping.suffixed(op.table().name(), "_kept_" + ++number));
    } while (session.holds("SELECT to_regclass(?) IS NOT NULL", aside.sql()));
    PlanRunner.LOG.warn(
        "{} must be copied again, which empties the columns that the primary dropped; its present rows are saved in {}",
        op.table(),
        aside);
    return sql("CREATE TABLE %s AS SELECT *%s", aside.sql(), rows);
  }

  private String declaration(Column column) {
    String text = Sql.name(column.name()) + " " + column.typeAndCollation();
    return column.generated() == null
        ? text
        : text
            + " GENERATED ALWAYS AS ("
            + column.expression()
            + ") "
            + (version < 18 ? "STORED" : column.generated());
  }

  private static String object(ObjectName object, String condition) {
    TableName name = object.name();
    return object.kind().name().replace('_', ' ')
        + " "
        + condition
        + (object.kind() == ObjectName.Kind.EXTENSION ? Sql.name(name.name()) : name.sql())
        + (object.kind() == ObjectName.Kind.FUNCTION ? "(" + object.arguments() + ")" : "");
  }

  private static String options(SequenceDefinition sequence) {
    return "AS " + sequence.type() + " " + sequence.options();
  }

  private static String setDefault(@Nullable String expression) {
    return expression == null ? "DROP DEFAULT" : "SET DEFAULT " + expression;
  }

  private static String retype(Column column) {
    return Sql.name(column.name()) + " TYPE " + column.typeAndCollation();
  }

  private static String rename(String from, String to) {
    return Sql.name(from) + " TO " + Sql.name(to);
  }

  private static List<String> sql(String format, Object... parts) {
    return List.of(format.formatted(parts));
  }
}
