package dev.pgwarren.common.transport;

import dev.pgwarren.common.wire.Encoding;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** A publisher's end of a {@link Transport}. Any thread may send, and one receives. */
public interface PublisherEnd {
  /** Appliers repeat whatever goes unanswered, so more than this many messages are dropped. */
  int INBOX = 4096;

  /** What an applier has sent. The transport vouches for the name of its sender. */
  record Incoming(Peer from, Encoding accepts, byte[] body) {}

  /** Sends to every applier's live queue. */
  void broadcast(byte[] body) throws IOException;

  /** Also takes what a further stream's appliers send. Their {@link Peer} names that stream. */
  void serve(String stream) throws IOException;

  /** Sends to the live queues of a further stream. */
  void broadcast(String stream, byte[] body) throws IOException;

  void send(Peer to, byte[] body) throws IOException;

  /**
   * Null if nothing comes in time.
   *
   * @throws BadMessage for one whose sender is in doubt
   */
  @Nullable Incoming poll(long millis) throws IOException, InterruptedException;

  /**
   * Whether messages are held up in both directions, so that an applier's silence means nothing.
   */
  boolean paused();

  /** Begins to hear the stream's other publishers, and returns whether there may be any. */
  boolean joinPublishers() throws IOException, InterruptedException;

  /** Sends to every publisher that has joined, this one too. No applier can. */
  void tellPublishers(byte[] body) throws IOException;

  byte @Nullable [] pollPublishers(long millis) throws InterruptedException;
}
