package dev.pgwarren.common.failure;

import com.rabbitmq.client.AMQP;
import com.rabbitmq.client.ShutdownSignalException;
import com.rabbitmq.client.impl.AMQImpl;
import dev.pgwarren.common.text.Secrets;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.sql.SQLException;
import java.util.Set;
import java.util.concurrent.TimeoutException;
import java.util.regex.Pattern;
import org.postgresql.util.PSQLException;
import org.postgresql.util.ServerErrorMessage;

/**
 * Classes exceptions once, by SQLSTATE and AMQP code: transient ones are retried, the rest stop.
 */
public final class Faults {
  // Read-only is a standby before its promotion.
  private static final Set<SqlState> TRANSIENT =
      Set.of(
          SqlState.CONNECTION_EXCEPTION,
          SqlState.TRANSACTION_ROLLBACK,
          SqlState.INSUFFICIENT_RESOURCES,
          SqlState.OPERATOR_INTERVENTION,
          SqlState.SYSTEM_ERROR,
          SqlState.LOCK_NOT_AVAILABLE,
          SqlState.OBJECT_IN_USE,
          SqlState.READ_ONLY_SQL_TRANSACTION,
          SqlState.IDLE_IN_TRANSACTION_TIMEOUT);

  private static final Pattern LIMIT =
      Pattern.compile("\\blimit\\b.*\\breached\\b|\\breached the\\b");

  private Faults() {}

  /** Whether the same work may succeed later with nobody's help. */
  public static boolean isTransient(Throwable error) {
    if (error instanceof ConditionException own) {
      return own.condition().handling() == Condition.Handling.RETRY;
    }
    if (error instanceof SQLException sql) {
      return SqlState.any(sql, TRANSIENT);
    }
    if (error instanceof ShutdownSignalException closed) {
      return reconnectionHelps(closed);
    }
    if (error.getCause() instanceof ShutdownSignalException closed) {
      return isTransient(closed);
    }
    return error instanceof IOException
        || error instanceof UncheckedIOException
        || error instanceof TimeoutException;
  }

  // The broker uses the same codes for a wrong request and for a timeout or a limit that was met.
  private static boolean reconnectionHelps(ShutdownSignalException closed) {
    boolean limit = LIMIT.matcher(describe(closed)).find();
    return switch (replyCode(closed)) {
      case AMQP.ACCESS_REFUSED, AMQP.NOT_IMPLEMENTED -> false;
      case AMQP.NOT_ALLOWED -> limit;
      case AMQP.PRECONDITION_FAILED -> limit || !refusesRequest(closed);
      default -> true;
    };
  }

  // A declaration that differs or a message that is too large, as opposed to an acknowledgement
  // that is late.
  private static boolean refusesRequest(ShutdownSignalException closed) {
    return closed.getReason() instanceof AMQP.Channel.Close close
        && close.getClassId() != 0
        && (close.getClassId() != AMQImpl.Basic.INDEX
            || close.getMethodId() == AMQImpl.Basic.Publish.INDEX);
  }

  /** The AMQP reply code that closed a channel or a connection, or 0. */
  public static int replyCode(Throwable error) {
    Throwable cause = error.getCause() instanceof ShutdownSignalException s ? s : error;
    if (cause instanceof ShutdownSignalException closed) {
      if (closed.getReason() instanceof AMQP.Channel.Close close) {
        return close.getReplyCode();
      }
      if (closed.getReason() instanceof AMQP.Connection.Close close) {
        return close.getReplyCode();
      }
    }
    return 0;
  }

  /** The cause in a line. A server error's detail is left out, because it can quote whole rows. */
  public static String describe(Throwable error) {
    if (error instanceof PSQLException sql) {
      ServerErrorMessage server = sql.getServerErrorMessage();
      if (server != null && server.getMessage() != null) {
        return Secrets.hide(server.getMessage());
      }
    }
    if (error instanceof ShutdownSignalException closed) {
      if (closed.getReason() instanceof AMQP.Channel.Close close) {
        return close.getReplyText();
      }
      if (closed.getReason() instanceof AMQP.Connection.Close close) {
        return close.getReplyText();
      }
      return "the connection to the broker was lost";
    }
    String message = error.getMessage();
    Throwable cause = error.getCause();
    if (message == null || error instanceof UncheckedIOException) {
      return cause == null ? error.getClass().getSimpleName() : describe(cause);
    }
    return error instanceof SQLException ? Secrets.hide(message) : message;
  }
}
