package shardline;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.apache.flink.api.common.functions.RuntimeContext;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.client.deployment.ClusterClientFactory;
import org.apache.flink.client.deployment.DefaultClusterClientServiceLoader;
import org.apache.flink.client.program.rest.RestClusterClient;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.configuration.CoreOptions;
import org.apache.flink.configuration.GlobalConfiguration;
import org.apache.flink.core.execution.JobClient;
import org.apache.flink.runtime.execution.SuppressRestartsException;
import org.apache.flink.runtime.messages.webmonitor.ClusterOverview;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.sink.v2.DiscardingSink;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.BoundedOneInput;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.util.FileUtils;

/**
 * Runs a kit as one batch job. Its arguments are the job's name, the kit, a folder with config.yaml
 * or "", and settings: NAME=VALUE overrides that file, and ?NAME=VALUE is only a default.
 */
public final class FlinkLauncher {
  private static final String KIT = "shardline-kit";

  /** A request, with its index in its stage's plan. */
  private static final TypeInformation<Tuple2<Integer, String>> NUMBERED =
      Types.TUPLE(Types.INT, Types.STRING);

  /** This TaskManager's copy of the kit. */
  private static Path unpacked;

  private FlinkLauncher() {}

  public static void main(String[] args) throws InterruptedException {
    Driver.serve(() -> launch(args[0], Path.of(args[1]), configure(args)));
  }

  private static Configuration configure(String[] args) {
    Configuration conf =
        args[2].isEmpty() ? new Configuration() : GlobalConfiguration.loadConfiguration(args[2]);
    for (String setting : List.of(args).subList(3, args.length)) {
      String[] parts = setting.replaceFirst("^\\?", "").split("=", 2);
      if (!setting.startsWith("?") || !conf.containsKey(parts[0])) {
        conf.setString(parts[0], parts[1]);
      }
    }
    return conf;
  }

  private static void launch(String name, Path kit, Configuration conf) throws Exception {
    boolean embedded = conf.getString("execution.target", "").equalsIgnoreCase("local");
    int slots = embedded ? Integer.getInteger("shardline.workers") : watchCluster(conf);
    int parallelism = conf.getOptional(CoreOptions.DEFAULT_PARALLELISM).orElse(-1);
    conf.set(CoreOptions.DEFAULT_PARALLELISM, parallelism > 0 ? parallelism : slots);

    StreamExecutionEnvironment env = new StreamExecutionEnvironment(conf);
    if (embedded) {
      unpacked = kit;
    } else {
      env.registerCachedFile(Kit.zip(kit).toUri().toString(), KIT);
    }
    DataStream<String> done = env.fromData("").name("start");
    for (Map.Entry<String, String> stage : Kit.stages(kit).entrySet()) {
      done =
          done.global()
              .transform("plan " + stage.getKey(), NUMBERED, new Plan(stage.getValue()))
              .forceNonParallel()
              .partitionCustom((Integer place, int parts) -> place % parts, task -> task.f0)
              .transform(stage.getKey(), Types.STRING, new Run())
              // By default Flink would size this by the requests' bytes, and use one slot.
              .setParallelism(env.getParallelism());
    }
    done.sinkTo(new DiscardingSink<>()).name("end").setParallelism(env.getParallelism());

    CompletableFuture<Driver.Action> cancel = Driver.submitting();
    JobClient job = env.executeAsync(name);
    cancel.complete(() -> job.cancel().get());
    Driver.say("accepted", "job " + job.getJobID());
    job.getJobExecutionResult().get();
  }

  /** Checks that the cluster responds, starts reporting its free slots, and returns the total. */
  private static int watchCluster(Configuration conf) throws Exception {
    ClusterClientFactory<Object> factory =
        new DefaultClusterClientServiceLoader().getClusterClientFactory(conf);
    RestClusterClient<?> client =
        (RestClusterClient<?>)
            factory
                .createClusterDescriptor(conf)
                .retrieve(factory.getClusterId(conf))
                .getClusterClient();
    int slots;
    try {
      slots = client.getClusterOverview().get(15, TimeUnit.SECONDS).getNumSlotsTotal();
    } catch (Exception error) {
      throw new IOException(
          "Flink's REST API does not answer at " + client.getWebInterfaceURL(), error);
    }
    Driver.reportRoom(
        () -> {
          ClusterOverview now = client.getClusterOverview().get();
          return String.format(
              "%d of its %d slots are free", now.getNumSlotsAvailable(), now.getNumSlotsTotal());
        });
    return Math.max(slots, 1);
  }

  /** Unpacks a private copy: Flink deletes its own between stages, while slots still use it. */
  private static synchronized Path kitFor(RuntimeContext context) throws IOException {
    if (unpacked == null) {
      Path folder = Files.createTempDirectory("shardline-");
      context.registerUserCodeClassLoaderReleaseHookIfAbsent(
          folder.toString(),
          () -> {
            Slot.closeAll();
            FileUtils.deleteDirectoryQuietly(folder.toFile());
          });
      Kit.unzip(context.getDistributedCache().getFile(KIT).toPath(), folder);
      unpacked = folder;
    }
    return unpacked;
  }

  private static List<String> ask(RuntimeContext context, String request) throws Exception {
    try {
      return Slot.ask(kitFor(context), request);
    } catch (Slot.Failure failure) {
      throw Slot.isFinal(failure.getMessage()) ? new SuppressRestartsException(failure) : failure;
    }
  }

  /** The barrier: its input ends when all tasks of the previous stage have ended. */
  private static final class Plan extends AbstractStreamOperator<Tuple2<Integer, String>>
      implements OneInputStreamOperator<String, Tuple2<Integer, String>>, BoundedOneInput {
    private static final long serialVersionUID = 1;
    private final String request;

    Plan(String request) {
      this.request = request;
    }

    @Override
    public void processElement(StreamRecord<String> ignored) {}

    @Override
    public void endInput() throws Exception {
      int place = 0;
      for (String task : ask(getRuntimeContext(), request)) {
        output.collect(new StreamRecord<>(Tuple2.of(place++, task)));
      }
    }
  }

  private static final class Run extends AbstractStreamOperator<String>
      implements OneInputStreamOperator<Tuple2<Integer, String>, String> {
    private static final long serialVersionUID = 1;

    @Override
    public void processElement(StreamRecord<Tuple2<Integer, String>> task) throws Exception {
      ask(getRuntimeContext(), task.getValue().f1);
    }
  }
}
