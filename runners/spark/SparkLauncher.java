package shardline;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.apache.spark.ExceptionFailure;
import org.apache.spark.HashPartitioner;
import org.apache.spark.SparkConf;
import org.apache.spark.SparkFiles;
import org.apache.spark.api.java.JavaPairRDD;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.scheduler.SparkListener;
import org.apache.spark.scheduler.SparkListenerTaskEnd;
import scala.Tuple2;

/**
 * Runs a kit as one job, under spark-submit. Its arguments are the job's name, the kit, and how
 * many tasks its first stage has.
 */
public final class SparkLauncher {
  private static final String KIT = "shardline-kit";

  /** The default limit on partitions, since each partition of each stage costs Spark some time. */
  private static final int MOST_PARTS = 2000;

  private SparkLauncher() {}

  public static void main(String[] args) throws InterruptedException {
    Driver.serve(() -> launch(args[0], Path.of(args[1]), Integer.parseInt(args[2])));
  }

  private static void launch(String name, Path kit, int width) throws Exception {
    SparkConf conf = new SparkConf();
    if (conf.get("spark.app.name").equals(SparkLauncher.class.getName())) {
      conf.setAppName(name);
    }
    CompletableFuture<Driver.Action> cancel = Driver.submitting();
    try (JavaSparkContext spark = new JavaSparkContext(conf)) {
      cancel.complete(spark::stop);
      spark.sc().addSparkListener(new StopIfFinal(spark));
      boolean local = spark.isLocal();
      if (!local) {
        spark.sc().addArchive(Kit.zip(kit).toUri() + "#" + KIT);
      }
      Driver.say("accepted", "application " + spark.sc().applicationId());
      // Subtract one, because Spark's driver is listed too.
      Driver.reportRoom(
          () -> "it has " + (spark.sc().getExecutorMemoryStatus().size() - 1) + " executors");

      // More executors may join later, so the size of the first stage is the better guide.
      int parts =
          conf.getInt(
              "spark.default.parallelism",
              Math.max(4 * spark.defaultParallelism(), local ? 0 : Math.min(width, MOST_PARTS)));
      String place = local ? kit.toString() : null;
      JavaPairRDD<Integer, String> done = spark.parallelizePairs(List.of(), 1);
      for (Map.Entry<String, String> stage : Kit.stages(kit).entrySet()) {
        String request = stage.getValue();
        spark.setCallSite("plan " + stage.getKey());
        JavaPairRDD<Integer, String> tasks =
            // The barrier: this shuffle is read only when all tasks before it have ended.
            done.partitionBy(new HashPartitioner(1))
                .mapPartitionsToPair(nothing -> plan(place, request));
        spark.setCallSite(stage.getKey());
        done =
            tasks
                .partitionBy(new HashPartitioner(parts))
                .mapPartitionsToPair(part -> run(place, part));
      }
      done.count();
    }
  }

  private static Path kitAt(String place) {
    return Path.of(place == null ? SparkFiles.get(KIT) : place);
  }

  /** Keys each request by its index in the plan, which assigns it to a partition. */
  private static Iterator<Tuple2<Integer, String>> plan(String place, String request)
      throws Exception {
    List<Tuple2<Integer, String>> tasks = new ArrayList<>();
    for (String task : Slot.ask(kitAt(place), request)) {
      tasks.add(new Tuple2<>(tasks.size(), task));
    }
    return tasks.iterator();
  }

  private static Iterator<Tuple2<Integer, String>> run(
      String place, Iterator<Tuple2<Integer, String>> tasks) throws Exception {
    while (tasks.hasNext()) {
      Slot.ask(kitAt(place), tasks.next()._2());
    }
    return Collections.emptyIterator();
  }

  /** Cancels the job on a permanent failure, since a task cannot tell Spark not to retry it. */
  private static final class StopIfFinal extends SparkListener {
    private final JavaSparkContext spark;

    StopIfFinal(JavaSparkContext spark) {
      this.spark = spark;
    }

    @Override
    public void onTaskEnd(SparkListenerTaskEnd end) {
      if (end.reason() instanceof ExceptionFailure) {
        String message = ((ExceptionFailure) end.reason()).description();
        if (Slot.isFinal(message)) {
          Driver.say("failed", message);
          spark.cancelAllJobs();
        }
      }
    }
  }
}
