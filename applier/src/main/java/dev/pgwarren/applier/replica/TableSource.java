package dev.pgwarren.applier.replica;

import dev.pgwarren.common.wire.Message;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** One table of a snapshot that is open on the primary. */
public interface TableSource {
  /** What the two sides hash ranges with. With none, a table that is compared travels whole. */
  enum Hash {
    SHA256,
    MD5,
    NONE
  }

  Hash hash();

  /** It gives only the rows of the scope's range. */
  default ComparisonScope scope() {
    return ComparisonScope.ALL;
  }

  /** Asks for rows in COPY's format, or for the checksums of ranges. */
  void request(List<String> columns, Message.@Nullable Ranges ranges, boolean binary)
      throws IOException;

  /** The next slice of what was asked for, which may end anywhere. Null after the last. */
  @Nullable ByteBuffer next() throws IOException, InterruptedException;

  /** The rows that the primary has sent for the latest request. */
  long rows();
}
