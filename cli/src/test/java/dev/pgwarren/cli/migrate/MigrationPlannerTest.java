package dev.pgwarren.cli.migrate;

import static dev.pgwarren.cli.migrate.MigrationPlanner.Request.BACK;
import static dev.pgwarren.cli.migrate.MigrationPlanner.Request.FINISH;
import static dev.pgwarren.cli.migrate.MigrationPlanner.Request.FORWARD;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pgwarren.cli.migrate.MigrationPlanner.Replica;
import dev.pgwarren.cli.migrate.MigrationPlanner.Request;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** {@link World} checks at every commit that the application is safe. */
class MigrationPlannerTest {
  private static final int FOR_EVER = Integer.MAX_VALUE;

  // In each, the last request is the one that is killed.
  static Stream<List<Request>> histories() {
    return Stream.of(
        List.of(FORWARD),
        List.of(FORWARD, BACK),
        List.of(FORWARD, BACK, FORWARD),
        List.of(FORWARD, FINISH),
        List.of(FORWARD, BACK, FINISH));
  }

  @ParameterizedTest
  @MethodSource("histories")
  void afterAnyTwoKillsTheSameCommandArrives(List<Request> history) {
    Request request = history.get(history.size() - 1);
    End goal = before(history).application;
    goal = request == FINISH ? goal : goal.other();
    int kills = 0;
    for (int first = 0; !before(history).run(request, first); first++) {
      for (int second = 0; ; second++) {
        World world = before(history);
        world.run(request, first);
        boolean survived = world.run(request, second);
        assertThat(world.run(request, FOR_EVER)).isTrue();
        assertArrived(world, request, goal);
        kills++;
        if (survived) {
          break;
        }
      }
    }
    assertThat(kills).isGreaterThan(30);
  }

  @Test
  void afterAnyKillTheUserMayChangeTheirMind() {
    for (List<Request> history : List.of(List.of(FORWARD), List.of(FORWARD, BACK))) {
      Request killed = history.get(history.size() - 1);
      for (int commits = 0; !before(history).run(killed, commits); commits++) {
        for (Request request : Request.values()) {
          World world = before(history);
          world.run(killed, commits);
          End primary = MigrationPlanner.primary(world.facts());
          if (request == BACK && !MigrationPlanner.hasSwitched(world.facts())) {
            if (world.next.noted) {
              world.run(BACK, FOR_EVER);
            }
            assertThat(world.paused).isFalse();
            assertThatThrownBy(() -> world.run(BACK, FOR_EVER)).hasMessageContaining("no switch");
          } else {
            world.run(request, FOR_EVER);
            assertArrived(
                world, request, request == FINISH ? primary : request == BACK ? End.OLD : End.NEW);
          }
        }
      }
    }
  }

  @Test
  void aHookThatFailedIsTriedAgainAndDoesNotSpoilTheWayBack() {
    World world = before(List.of(FORWARD, BACK));
    world.next.noted = true;
    assertThat(MigrationPlanner.plan(world.facts(), FORWARD))
        .extracting(action -> action.step() + " " + action.to())
        .containsExactly("COMPLETE_SWITCH NEW", "FEED OLD");
    world.run(BACK, FOR_EVER);
    assertArrived(world, BACK, End.OLD);
  }

  @Test
  void aHalfRemovedMigrationCanOnlyBeFinished() {
    World world = before(List.of(FORWARD, FINISH));
    assertThat(world.run(FINISH, 2)).isFalse();
    assertThatThrownBy(() -> world.run(FORWARD, FOR_EVER)).hasMessageContaining("--finish again");
    assertThatThrownBy(() -> world.run(BACK, FOR_EVER)).hasMessageContaining("--finish again");
  }

  @Test
  void anUnplannedPromotionIsNotTakenForASwitch() {
    World world = new World();
    world.next.replica = Replica.PROMOTED;
    assertThatThrownBy(() -> world.run(FORWARD, FOR_EVER)).hasMessageContaining("already");
    world.recorded = true;
    for (Request request : Request.values()) {
      assertThatThrownBy(() -> world.run(request, FOR_EVER)).hasMessageContaining("both databases");
    }
  }

  @Test
  void onlyAPrimaryIsMoved() {
    World world = new World();
    world.old.sealed = true;
    assertThatThrownBy(() -> world.run(FORWARD, FOR_EVER)).hasMessageContaining("replaced");
  }

  private static World before(List<Request> history) {
    World world = new World();
    history.subList(0, history.size() - 1).forEach(request -> world.run(request, FOR_EVER));
    return world;
  }

  private static void assertArrived(World world, Request request, End primary) {
    assertThat(world.application).isEqualTo(primary);
    assertThat(world.paused || world.old.noted || world.next.noted).isFalse();
    assertThat(world.db(primary).takesWrites()).isTrue();
    if (request == FINISH) {
      assertThat(world.old.clean() && world.next.clean() && !world.recorded).isTrue();
    } else {
      assertThat(world.fed).isEqualTo(primary.other());
    }
  }
}
