package dev.pgwarren.applier.schema;

import static java.util.stream.Collectors.joining;
import static java.util.stream.Collectors.toSet;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pgwarren.applier.Sample;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.policy.SchemaPolicy;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.schema.PlannedOp.Need;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TypeDefinition;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.table.TablePatterns;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * A table is written as {@code id name columns}, with columns as for {@link Sample}. The replica
 * has what the primary had before, and an op is shown by its kind and its names.
 */
class SchemaPlannerTest {
  private static final Pattern NAME =
      Pattern.compile(
          "(?:table|tables|from|to|column|name|parent|label|neighbour)=\\[?(?:public\\.)?([a-z_]\\w*)");

  @ParameterizedTest(name = "{0}: {1} to {2}")
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      FOLLOW   | 1 t 1:a          | 1 t 1:a          | ''
      FOLLOW   | ''               | 1 t 1:a          | CreateTable t
      FOLLOW   | 1 t 1:a          | 1 t 1:a 2:b      | AddColumn t b
      FOLLOW   | 1 t 1:a          | 1 t 1:a 2:b=x    | AddColumn t b, SetDefault t b
      FOLLOW   | 1 t 1:a 2:b      | 1 t 1:a          | DropColumn t b
      FOLLOW   | 1 t 1:a          | 1 t 1:b          | RenameColumn t a b
      FOLLOW   | 1 t 1:a 2:b      | 1 t 1:b 2:a      | RenameColumn t a pgwarren_moving_0, RenameColumn t b a, RenameColumn t pgwarren_moving_0 b, copy t
      FOLLOW   | 1 t 1:a          | 1 u 1:a          | Rename t u
      FOLLOW   | 1 t 1:a; 2 u 1:a | 1 u 1:a; 2 t 1:a | Rename t pgwarren_moving_0, Rename u pgwarren_moving_1, Rename pgwarren_moving_0 u, Rename pgwarren_moving_1 t
      FOLLOW   | 1 t 1:a; 2 u 1:a | 2 u 1:a          | DropTables t
      ADDITIVE | 1 t 1:a; 2 u 1:a | 2 u 1:a          | Log, release t
      ADDITIVE | 1 t 1:a 2:b      | 1 t 1:a          | SetIdentity t b, DropExpression t b, SetNotNull t b, SetDefault t b
      MANUAL   | 1 t 1:a          | 1 u 1:a 2:b      | Rename t u, AddColumn u b
      MANUAL   | 1 t 1:a 2:b      | 1 t 1:b 2:a      | copy t
      MANUAL   | 1 t 1:a          | 2 t 1:b          | DropTables t
      """)
  void tablesAndColumns(SchemaPolicy policy, String before, String after, String expected) {
    Step step = step(tables(before), tables(after));
    assertThat(migrate(policy, step, actual(step, Set.of()), op -> false)).isEqualTo(expected);
  }

  @Test
  void columnThatCouldOnlyBeAddedToAnEmptyTableCostsACopy() {
    Step step = step(tables("1 t 1:a"), tables("1 t 1:a 2:b"));
    assertThat(migrate(SchemaPolicy.FOLLOW, step, actual(step, Set.of()), op -> true))
        .isEqualTo("AddColumn t b, copy t");
  }

  @ParameterizedTest(name = "{0} to {1}")
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      1:a 2:b | 1:a 2:b 3:c | AddLabel c b
      1:a     | 2:z 1:a     | AddLabel z a
      1:a 2:b | 1:b 2:c     | RenameLabel b c, RenameLabel a b
      1:a 2:b | 1:b 2:a     | ''
      1:a 2:b | 1:b 2:a 3:c | AddLabel c b
      """)
  void labelsThatComeBeforeTheBatch(String before, String after, String expected) {
    TypeDefinition old = mood(before);
    Step step = step(Map.of("type:9", old), Map.of("type:9", mood(after)));
    ActualSchema.Type type =
        new ActualSchema.Type(
            "enum",
            old.labels().stream().map(TypeDefinition.Label::text).toList(),
            List.of(),
            List.of());
    ActualSchema actual = new ActualSchema(Set.of(), Map.of(old.name(), type), Map.of(), List.of());
    assertThat(
            String.join(
                ", ",
                run(SchemaPlanner.enumLabels(SchemaPolicy.FOLLOW, step), actual, op -> false)))
        .isEqualTo(expected);
  }

  // A function is written as id:name.
  @ParameterizedTest(name = "{0} to {1}")
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      1:f     | 1:g     | Rename f g
      1:f     | ''      | Drop f
      1:f     | 2:f     | ''
      1:f 2:g | 2:f 1:g | ''
      1:f 2:g | 1:g     | ''
      """)
  void functionsAreKnownByTheirTextBeforeTheirId(String before, String after, String expected) {
    Map<String, Definition> old = functions(before);
    Step step = step(old, functions(after));
    Set<ObjectName> objects =
        old.values().stream()
            .map(f -> new ObjectName(ObjectName.Kind.FUNCTION, f.name()))
            .collect(toSet());
    assertThat(migrate(SchemaPolicy.FOLLOW, step, actual(step, objects), op -> false))
        .isEqualTo(expected);
  }

  @ParameterizedTest(name = "failing: {0}, copying: {1}")
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      ''  | false | Attach q p, Attach r p
      q   | false | Attach q p, Attach r p, Attach q p, Attach q p!
      q r | false | Attach q p, Attach r p, Attach q p!, Attach r p!
      q r | true  | Attach q p, Attach r p, later q, later r
      """)
  void partitionsThatCannotBeAttachedYet(String failing, boolean copying, String expected) {
    Step step =
        step(
            Map.of(
                "table:1",
                Sample.named(1, "p"),
                "table:2",
                Sample.named(2, "r", 1L),
                "table:3",
                Sample.named(3, "q", 1L)),
            Map.of());
    Map<Long, TableState> tables = new TreeMap<>(step.tracked());
    tables.replaceAll(
        (id, table) ->
            id > 1
                ? table.with(table.built().owing(Set.of("parent:1")))
                : copying ? table.invalidate() : table);
    Plan plan = SchemaPlanner.settle(SchemaPolicy.FOLLOW, select(step.before(), tables), tables);
    List<String> shown = new ArrayList<>();
    for (Outcomes outcomes = new Outcomes(); plan.hasNext(); ) {
      List<PlannedOp> ops = plan.next(actual(step, Set.of()), outcomes);
      outcomes = new Outcomes();
      for (PlannedOp planned : ops) {
        if (planned.op() instanceof SchemaOp.Attach attach) {
          shown.add(show(attach) + (planned.need() == Need.REQUIRED ? "!" : ""));
          if (failing.contains(attach.table().name())) {
            outcomes.failed().add(attach);
          }
        }
      }
    }
    plan.tables().values().stream()
        .filter(table -> !table.built().owed().isEmpty())
        .map(table -> "later " + table.shape().name().name())
        .sorted()
        .forEach(shown::add);
    assertThat(String.join(", ", shown)).isEqualTo(expected);
  }

  @Test
  void tableOfAnotherStreamIsRefused() {
    Step step = step(Map.of(), tables("1 t 1:a"));
    ActualSchema actual =
        new ActualSchema(
            Set.of(), Map.of(), Map.of(7L, "north"), List.of(table(7, Sample.table("1:a"))));
    assertThatThrownBy(() -> migrate(SchemaPolicy.FOLLOW, step, actual, op -> false))
        .hasMessageContaining("the stream north already feeds public.t");
  }

  private static String migrate(
      SchemaPolicy policy, Step step, ActualSchema actual, Predicate<SchemaOp> fallsBack) {
    Plan plan = new SchemaPlanner(policy, false, step).migration();
    List<String> shown = run(plan, actual, fallsBack);
    for (TableState table : plan.tables().values()) {
      if (table.phase() != TableState.Phase.READY && step.tracked().containsKey(table.id())) {
        shown.add(
            (table.phase() == TableState.Phase.RELEASED ? "release " : "copy ")
                + table.shape().name().name());
      }
    }
    return String.join(", ", shown);
  }

  private static List<String> run(Plan plan, ActualSchema actual, Predicate<SchemaOp> fallsBack) {
    List<String> shown = new ArrayList<>();
    for (Outcomes outcomes = new Outcomes(); plan.hasNext(); ) {
      List<SchemaOp> ops = plan.next(actual, outcomes).stream().map(PlannedOp::op).toList();
      outcomes =
          new Outcomes(
              Set.of(), ops.stream().filter(fallsBack).collect(toSet()), Map.of(), Map.of());
      ops.forEach(op -> shown.add(show(op)));
    }
    return shown;
  }

  private static String show(SchemaOp op) {
    String text = op.toString().replaceFirst("shape=.*", "");
    return op.getClass().getSimpleName()
        + NAME.matcher(text).results().map(name -> " " + name.group(1)).collect(joining());
  }

  private static Step step(Map<String, Definition> before, Map<String, Definition> after) {
    Map<String, Definition> changes = new HashMap<>(after);
    Map<Long, TableState> tracked = new TreeMap<>();
    before.forEach(
        (key, old) -> {
          changes.putIfAbsent(key, new Definition.Gone(old.id(), old.name(), true));
          if (old instanceof TableDefinition table) {
            tracked.put(
                old.id(),
                TableState.created(
                    old.id(),
                    100 + old.id(),
                    new TableState.Built(table, null, "", Set.of(), Set.of())));
          }
        });
    return new Step(
        Catalog.EMPTY.with(before),
        tracked,
        changes,
        select(Catalog.EMPTY.with(after), tracked),
        true);
  }

  private static Selection select(Catalog catalog, Map<Long, TableState> tracked) {
    return new Selection(
        catalog, new Selection.Settings(TablePatterns.parse(List.of("*.*")), Map.of()), tracked);
  }

  private static ActualSchema actual(Step step, Set<ObjectName> objects) {
    Set<ObjectName> all = new HashSet<>(objects);
    all.add(new ObjectName(ObjectName.Kind.SCHEMA, TableName.parse("public")));
    return new ActualSchema(
        all,
        Map.of(),
        Map.of(),
        step.tracked().values().stream().map(t -> table(t.relation(), t.shape())).toList());
  }

  private static ActualTable table(long relation, TableDefinition shape) {
    List<ActualTable.Attribute> columns =
        shape.columns().stream()
            .map(
                c ->
                    new ActualTable.Attribute(
                        c.name(), c.type(), c.type(), "=", false, false, null))
            .toList();
    return new ActualTable(
        relation,
        shape.name(),
        false,
        false,
        List.of(),
        columns,
        Map.of(),
        List.of(),
        false,
        false,
        List.of(),
        List.of());
  }

  private static Map<String, Definition> tables(String text) {
    return parse(
        text,
        "; ",
        "table:",
        table -> {
          String[] words = table.split(" ", 3);
          return new TableDefinition(
              Long.parseLong(words[0]),
              TableName.parse(words[1]),
              null,
              null,
              List.of(),
              Sample.table(words[2]).columns(),
              false,
              List.of(),
              List.of(),
              List.of(),
              List.of(),
              0,
              false);
        });
  }

  private static Map<String, Definition> functions(String text) {
    return parse(
        text,
        " ",
        "function:",
        f ->
            new Definition.Function(
                Long.parseLong(f.substring(0, 1)),
                TableName.parse(f.substring(2)),
                "",
                "define " + f.substring(2),
                List.of(),
                List.of(),
                null));
  }

  private static Map<String, Definition> parse(
      String text, String separator, String kind, Function<String, Definition> reader) {
    return Stream.of(text.split(separator))
        .filter(item -> !item.isEmpty())
        .map(reader)
        .collect(Collectors.toMap(d -> kind + d.id(), d -> d));
  }

  private static TypeDefinition mood(String labels) {
    return new TypeDefinition(
        9,
        TableName.parse("mood"),
        "enum",
        null,
        false,
        null,
        Map.of(),
        Stream.of(labels.split(" "))
            .map(l -> new TypeDefinition.Label(l.charAt(0), l.substring(2)))
            .toList(),
        List.of(),
        null,
        List.of(),
        List.of());
  }
}
