package dev.pgwarren.relay.values;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Set;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** DebeziumIT holds the spellings to Debezium's. These rows pin both forms of input. */
class DebeziumValuesTest {
  private static final Set<String> NOT_BUILT_IN =
      Set.of("mood", "pair", "hstore", "geometry", "geography", "vector", "sparsevec");

  @ParameterizedTest(name = "{0} {2}")
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
          int4        | -1     | 5                                  | 5
          int4        | -1     | "5"                                | 5
          int4        | -1     | null                               | null
          oid         | -1     | "4294967295"                       | 4294967295
          bool        | -1     | "t"                                | true
          bool        | -1     | false                              | false
          text        | -1     | "a\\u00e9"                         | "a\\u00e9"
          jsonb       | -1     | "null"                             | "null"
          float4      | -1     | 0.1                                | 0.1
          float4      | -1     | "-Infinity"                        | "-Infinity"
          float8      | -1     | 100                                | 100.0
          float8      | -1     | "1e+300"                           | 1.0E300
          float8      | -1     | "NaN"                              | "NaN"
          numeric     | -1     | 1.50                               | {"scale":1,"value":"Dw=="}
          numeric     | -1     | "100"                              | {"scale":0,"value":"ZA=="}
          numeric     | -1     | "-Infinity"                        | null
          numeric     | 393222 | 1.28                               | "AIA="
          numeric     | 393222 | -1234.56                           | "/h3A"
          numeric     | 393222 | "NaN"                              | null
          numeric     | 264194 | 0                                  | "AA=="
          money       | -1     | "-$1,234.56"                       | "/h3A"
          bytea       | -1     | "\\\\x00ff10"                      | "AP8Q"
          bit         | 1      | "1"                                | true
          bit         | 16     | "1000000000000010"                 | "AoA="
          varbit      | -1     | "000"                              | ""
          varbit      | 1      | ""                                 | null
          date        | -1     | "1969-12-31"                       | -1
          date        | -1     | "0044-03-15 BC"                    | -735160
          date        | -1     | "infinity"                         | 2146033979
          time        | -1     | "24:00:00"                         | 86400000000
          time        | 3      | "01:02:03.45"                      | 3723450
          timetz      | -1     | "01:02:03.45+05:45"                | "19:17:03.45Z"
          timetz      | -1     | "24:00:00+00"                      | "24:00:00Z"
          timetz      | -1     | "22:00:00-02"                      | "00:00:00Z"
          timestamp   | -1     | "1969-12-31T23:59:59.999999"       | -1
          timestamp   | 3      | "1969-12-31 23:59:59.999"          | -1
          timestamp   | -1     | "0044-03-15T12:00:00 BC"           | -63517780800000000
          timestamp   | -1     | "294276-12-31T23:59:59"            | 9223372036854775807
          timestamp   | -1     | "-infinity"                        | -9223372036854775808
          timestamptz | -1     | "2030-01-02T03:04:05.5+00:00"      | "2030-01-02T03:04:05.500000Z"
          timestamptz | 0      | "2030-01-02 01:04:05+02"           | "2030-01-01T23:04:05Z"
          timestamptz | 3      | "0044-03-15T12:00:00+00:00 BC"     | "-0043-03-15T12:00:00.000Z"
          timestamptz | -1     | "infinity"                         | "infinity"
          interval    | -1     | "1 year 2 mons 3 days 04:05:06.789"| 37091106789000
          interval    | -1     | "-1 years +2 days -00:00:00.000001"| -31384800000001
          interval    | -1     | "-infinity"                        | -9223372036854775808
          point       | -1     | "(1,2)"                            | {"x":1.0,"y":2.0,"wkb":"AQEAAAAAAAAAAADwPwAAAAAAAABA","srid":null}
          line        | -1     | "{1,2,3}"                          | {"a":1.0,"b":2.0,"c":3.0}
          path        | -1     | "[(1,2)]"                          | {"wkb":"AQIAAAABAAAAAAAAAAAA8D8AAAAAAAAAQA==","srid":null,"extensions":{"type":"path","closed":"false"}}
          int4range   | -1     | "[1,3)"                            | "[1,3)"
          hstore      | -1     | "\\"a\\"=>\\"1\\", \\"b\\"=>NULL"  | "{\\"a\\":\\"1\\",\\"b\\":null}"
          hstore      | -1     | ""                                 | "{}"
          geometry    | -1     | "010700000000000000"               | {"wkb":"AQcAAAAAAAAA","srid":null,"extensions":null}
          geography   | -1     | "0020000007000010E600000000"       | {"wkb":"ACAAAAcAABDmAAAAAA==","srid":4326}
          vector      | -1     | "[1,0.5]"                          | [1.0,0.5]
          sparsevec   | -1     | "{1:1.5,3:2}/5"                    | {"dimensions":5,"vector":[[1,1.5],[3,2.0]]}
          int4[]      | -1     | []                                 | []
          int4[]      | -1     | "{}"                               | []
          int4[]      | -1     | "[5:6]={1,NULL}"                   | [1,null]
          date[]      | -1     | [["1970-01-02"],[null]]            | [[1],[null]]
          date[]      | -1     | "{{1970-01-02},{NULL}}"            | [[1],[null]]
          text[]      | -1     | ["null",null,"]\\n\\u0001"]        | ["null",null,"]\\n\\u0001"]
          text[]      | -1     | "{null1,\\"NULL\\",\\"a,\\\\\\"\\"}" | ["null1","NULL","a,\\""]
          numeric[]   | -1     | [1,"NaN"]                          | null
          mood[]      | -1     | "{sad}"                            | ["sad"]
          mood[]      | -1     | "{sad,NULL}"                       | null
          bit[]       | 1      | []                                 | null
          circle[]    | -1     | []                                 | []
          circle[]    | -1     | ["<(0,0),1>"]                      | null
          geography[] | -1     | "{010700000000000000:NULL}"        | [{"wkb":"AQcAAAAAAAAA","srid":null},null]
          """)
  void spellsAValue(String type, int modifier, String json, String expected) {
    assertThat(DebeziumValues.spell(type(type, modifier), json)).isEqualTo(expected);
  }

  @ParameterizedTest(name = "{0} {1}")
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
          int4        | "five"
          bool        | "maybe"
          numeric     | {"a":1}
          money       | "1 €"
          bytea       | "abc"
          varbit      | "12"
          date        | "02/01/2030"
          date        | "2030-13-01"
          time        | "01:02:03.1234567"
          timestamptz | "2030-01-02 03:04:05 CET"
          interval    | "P1D"
          point       | ""
          polygon     | "()"
          hstore      | "\\"a"
          geometry    | "01"
          sparsevec   | "{1:"
          int4[]      | "{1,2"
          int4[]      | "1 2"
          int4[]      | 5
          text[]      | "{\\"a"
          pair        | "(1,a)"
          """)
  void leavesWhatItCannotRead(String type, String json) {
    assertThat(DebeziumValues.spell(type(type, -1), json)).isEqualTo(json);
  }

  @ParameterizedTest(name = "{0}")
  @CsvSource({
    "int4, true",
    "int4[], true",
    "mood, true",
    "mood[], true",
    "hstore[], true",
    "interval, true",
    "interval[], false",
    "tsquery, false",
    "int4multirange, false",
    "pair, false",
    "pair[], false"
  })
  void sendsOnlyTheTypesThatDebeziumKnows(String type, boolean sent) {
    assertThat(DebeziumValues.isSent(type(type, -1))).isEqualTo(sent);
  }

  private static ValueType type(String declared, int modifier) {
    String name = declared.replace("[]", "");
    return new ValueType(
        name,
        !NOT_BUILT_IN.contains(name),
        name.equals("mood"),
        modifier,
        declared.endsWith("[]"),
        name.startsWith("geo") ? ':' : ',');
  }
}
