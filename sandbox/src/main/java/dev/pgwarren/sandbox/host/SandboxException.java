package dev.pgwarren.sandbox.host;

/** A throwaway server, or a statement sent to one, did not do what was asked. */
public final class SandboxException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  public SandboxException(String message) {
    super(message);
  }

  public SandboxException(String message, Throwable cause) {
    super(message + ": " + cause.getMessage(), cause);
  }
}
