package dev.pgwarren.applier.objects;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.common.catalog.SchemaObject;
import dev.pgwarren.common.catalog.SchemaObject.Grant;
import dev.pgwarren.common.json.Json;
import java.util.List;
import org.junit.jupiter.api.Test;

class PrivilegesTest {
  private static final ApplierRole APPLIER = new ApplierRole("warren", "", false, false, true, 17);
  private static final Grant OWN = grant(null, Privileges.OF_TABLE);
  private static final Grant APP = grant("app", List.of("SELECT"));
  private static final Grant REPORTS = grant("reports", List.of("SELECT"));

  @Test
  void equalGrantsNeedNothing() {
    assertThat(between(table(OWN, APP), table(OWN, APP)).none()).isTrue();
  }

  @Test
  void aTableThatMustStayClosedLosesEvenTheGrantsThatThePrimaryHas() {
    assertThat(Privileges.between(table(OWN, APP), table(OWN, APP), APPLIER, role -> false))
        .isEqualTo(new Privileges(List.of(APP), List.of()));
  }

  @Test
  void grantsInAnotherOrderAreGivenAnew() {
    assertThat(between(table(OWN, REPORTS, APP), table(OWN, APP, REPORTS)))
        .isEqualTo(new Privileges(List.of(REPORTS, APP), List.of(APP, REPORTS)));
  }

  @Test
  void allOfAnOlderServersRightsIncludeMaintain() {
    assertThat(between(table(OWN), table(true, OWN)))
        .isEqualTo(new Privileges(List.of(), List.of(grant(null, List.of("MAINTAIN")))));
  }

  private static Privileges between(SchemaObject have, SchemaObject want) {
    return Privileges.between(have, want, APPLIER, role -> true);
  }

  private static Grant grant(String grantee, List<String> privileges) {
    return new Grant(grantee, null, null, privileges, false);
  }

  private static SchemaObject table(Grant... grants) {
    return table(false, grants);
  }

  private static SchemaObject table(boolean beforeMaintain, Grant... grants) {
    return Json.read(
            """
            {"id": 1, "kind": "table", "identity": "public.t", "owner": "shop", "beforeMaintain": %s}
            """
                .formatted(beforeMaintain),
            SchemaObject.class)
        .edit()
        .grants(List.of(grants))
        .done();
  }
}
