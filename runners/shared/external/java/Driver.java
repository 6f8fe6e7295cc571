package shardline;

import java.io.IOException;
import java.io.OutputStream;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;

/** The Shardline process that started this launcher. */
final class Driver {
  interface Action {
    void run() throws Exception;
  }

  interface Question {
    String answer() throws Exception;
  }

  private static final PrintStream OUT = new PrintStream(System.out, true, StandardCharsets.UTF_8);

  /** Held while a job is submitted, so that one which is on its way is cancelled too. */
  private static volatile CompletableFuture<Action> cancel =
      CompletableFuture.completedFuture(null);

  private static volatile boolean stopping;

  private Driver() {}

  static void say(String kind, String text) {
    text.lines().forEach(line -> OUT.println("shardline " + kind + " " + line));
  }

  /** Runs a launcher and exits. If the driver closes our input first, the job is cancelled. */
  static void serve(Action launcher) throws InterruptedException {
    Thread watch = new Thread(Driver::awaitStop);
    watch.setDaemon(true);
    watch.start();
    int status = 0;
    try {
      launcher.run();
    } catch (Exception | LinkageError error) {
      cancel.complete(null);
      error.printStackTrace();
      for (Throwable cause = error; cause != null; cause = cause.getCause()) {
        say("failed", cause.getMessage() == null ? cause.toString() : cause.getMessage());
      }
      status = 1;
    }
    if (stopping) {
      watch.join();
    }
    System.exit(status);
  }

  /** Call this before a job is submitted, and complete the result with what cancels it. */
  static CompletableFuture<Action> submitting() {
    cancel = new CompletableFuture<>();
    return cancel;
  }

  /** Keeps the driver informed of the cluster's room, for the case that no worker starts. */
  static void reportRoom(Question room) {
    String[] last = {""};
    Runnable look =
        () -> {
          try {
            String now = room.answer();
            if (!now.equals(last[0])) {
              say("room", now);
            }
            last[0] = now;
          } catch (Exception error) {
            // If the cluster is gone, the job will say so.
          }
        };
    Executors.newSingleThreadScheduledExecutor()
        .scheduleWithFixedDelay(look, 0, 5, TimeUnit.SECONDS);
  }

  private static void awaitStop() {
    try {
      System.in.transferTo(OutputStream.nullOutputStream());
    } catch (IOException error) {
      // The driver is gone all the same.
    }
    stopping = true;
    try {
      Action action = cancel.get(30, TimeUnit.SECONDS);
      if (action != null) {
        action.run();
      }
    } catch (Exception error) {
      error.printStackTrace();
      say("uncancelled", error.toString());
    }
    System.exit(1);
  }
}
