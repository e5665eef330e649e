package dev.pgwarren.sandbox.broker;

import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.host.Needs;
import dev.pgwarren.sandbox.host.Ports;
import java.nio.file.Path;
import java.time.Duration;
import java.util.UUID;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * A private port mapper and cookie. The nodes that share them find each other, and no other node on
 * the machine. The mapper runs until its last node leaves.
 */
final class ErlangNetwork {
  private final int port = Ports.free();
  private final Path home = Folders.create("erlang");
  private final AtomicInteger members = new AtomicInteger();
  private final Child mapper;

  ErlangNetwork() {
    Path cookie = Folders.write(home.resolve(".erlang.cookie"), UUID.randomUUID().toString());
    Command.of("chmod", "400", cookie.toString()).output();
    mapper = command("epmd").start();
    mapper.await("listen", Duration.ofSeconds(30), () -> Ports.answers(port));
  }

  Command command(String program) {
    return Command.of(Needs.program(program).toString())
        .in(home)
        .env("HOME", home.toString())
        .env("LC_ALL", "C.UTF-8")
        .env("ERL_CRASH_DUMP_SECONDS", "0")
        .env("ERL_EPMD_ADDRESS", "127.0.0.1")
        .env("ERL_EPMD_PORT", Integer.toString(port))
        // Without -start_epmd false, a node that boots as the JVM ends would leave a daemon.
        .env(
            "ERL_FLAGS",
            "-start_epmd false -kernel inet_dist_use_interface {127,0,0,1}"
                + " +S 2:2 +SDio 4 +sbwt none +sbwtdcpu none +sbwtdio none");
  }

  void join() {
    members.incrementAndGet();
  }

  void leave() {
    if (members.decrementAndGet() == 0) {
      mapper.kill();
      Folders.delete(home);
    }
  }
}
