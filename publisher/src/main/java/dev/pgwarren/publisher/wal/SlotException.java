package dev.pgwarren.publisher.wal;

import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.failure.SqlState;
import java.sql.SQLException;

/** The slot could not be read, as opposed to a failure of the session that writes the log. */
final class SlotException extends Exception {
  private static final long serialVersionUID = 1;

  private final boolean lost;

  private SlotException(String reason, boolean lost) {
    super(reason);
    this.lost = lost;
  }

  /** It will never give what follows the log. */
  static SlotException lost(String reason) {
    return new SlotException(reason, true);
  }

  /** Another attempt may succeed. */
  static SlotException passing(String reason) {
    return new SlotException(reason, false);
  }

  /** An error that is not transient would come again at the same place. */
  static SlotException of(SQLException error) {
    return Faults.isTransient(error) && !SqlState.UNDEFINED_FILE.is(error)
        ? passing(Faults.describe(error))
        : lost("it cannot be decoded: " + Faults.describe(error));
  }

  boolean isLost() {
    return lost;
  }
}
