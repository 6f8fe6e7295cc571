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

  /** Incomplete while a job is being submitted, so that a stop waits and then cancels the job. */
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

  /** Call this before a job is submitted, and complete the result with its cancel action. */
  static CompletableFuture<Action> submitting() {
    cancel = new CompletableFuture<>();
    return cancel;
  }

  /** Reports the cluster's free capacity to the driver, which shows it if no worker starts. */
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
            // If the cluster is gone, the job reports that.
          }
        };
    Executors.newSingleThreadScheduledExecutor()
        .scheduleWithFixedDelay(look, 0, 5, TimeUnit.SECONDS);
  }

  private static void awaitStop() {
    try {
      System.in.transferTo(OutputStream.nullOutputStream());
    } catch (IOException error) {
      // A read error also means that the driver is gone.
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
