package shardline;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;

/** A Shardline process. It serves one request at a time, and is then reused. */
final class Slot {
  /** A slot's error reply, unparsed. */
  static final class Failure extends IOException {
    private static final long serialVersionUID = 1;

    Failure(String reply) {
      super(reply);
    }
  }

  private static final String END = "";
  private static final Deque<Slot> IDLE = new ConcurrentLinkedDeque<>();

  private final Process process;

  /** Unlike a read from a pipe, a wait on this queue can be interrupted by the external engine. */
  private final BlockingQueue<String> lines = new LinkedBlockingQueue<>();

  private Slot(Path kit) throws IOException {
    process =
        new ProcessBuilder("sh", kit.resolve("start").toString())
            .redirectError(ProcessBuilder.Redirect.INHERIT)
            .start();
    Thread reader = new Thread(this::readReplies, "shardline-slot");
    reader.setDaemon(true);
    reader.start();
  }

  /** Sends a request to an idle slot, or to a new one. Returns the follow-up requests. */
  static List<String> ask(Path kit, String request) throws IOException, InterruptedException {
    Slot slot = IDLE.poll();
    if (slot == null || !slot.process.isAlive()) {
      slot = new Slot(kit);
    }
    try {
      List<String> further = slot.exchange(request);
      IDLE.push(slot);
      return further;
    } catch (IOException | InterruptedException error) {
      slot.close();
      throw error;
    }
  }

  /** Whether a failure with this message is permanent, so that a retry cannot help. */
  static boolean isFinal(String message) {
    return message != null && message.endsWith("\"final\":true}");
  }

  /** Closes the idle slots, for a JVM that outlives the job. */
  static void closeAll() {
    for (Slot slot = IDLE.poll(); slot != null; slot = IDLE.poll()) {
      slot.close();
    }
  }

  private void readReplies() {
    try (BufferedReader replies =
        new BufferedReader(
            new InputStreamReader(process.getInputStream(), StandardCharsets.US_ASCII))) {
      for (String line = replies.readLine(); line != null; line = replies.readLine()) {
        if (line.startsWith("{")) {
          lines.add(line);
        }
      }
    } catch (IOException error) {
      // Ignored: the process's exit status is more informative.
    }
    lines.add(END);
  }

  private List<String> exchange(String request) throws IOException, InterruptedException {
    try {
      process.getOutputStream().write((request + "\n").getBytes(StandardCharsets.US_ASCII));
      process.getOutputStream().flush();
    } catch (IOException error) {
      // Ignored: the process's exit status is more informative.
    }
    List<String> further = new ArrayList<>();
    for (String line = lines.take(); !line.startsWith("{\"done\""); line = lines.take()) {
      if (line.equals(END)) {
        throw new IOException("Shardline's process ended with status " + process.waitFor());
      }
      if (line.startsWith("{\"error\"")) {
        throw new Failure(line);
      }
      further.add(line);
    }
    return further;
  }

  private void close() {
    try {
      // Closing its input makes it abandon its task and exit.
      process.getOutputStream().close();
      if (process.waitFor(5, TimeUnit.SECONDS)) {
        return;
      }
    } catch (IOException error) {
      // It has already exited.
    } catch (InterruptedException error) {
      Thread.currentThread().interrupt();
      return;
    }
    process.descendants().forEach(ProcessHandle::destroyForcibly);
    process.destroyForcibly();
  }
}
