package shardline;

import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.stream.Stream;
import java.util.zip.Deflater;
import java.util.zip.ZipEntry;
import java.util.zip.ZipInputStream;
import java.util.zip.ZipOutputStream;

/** The folder that the driver has prepared for a job's workers. */
final class Kit {
  private Kit() {}

  /** Each stage's name, with the request that plans it, in order. */
  static Map<String, String> stages(Path kit) throws IOException {
    Map<String, String> stages = new LinkedHashMap<>();
    for (String line : Files.readAllLines(kit.resolve("stages"))) {
      String[] parts = line.split(" ", 2);
      stages.put(parts[0], parts[1]);
    }
    return stages;
  }

  /** Zips the kit into a file next to it, for an engine to ship. */
  static Path zip(Path kit) throws IOException {
    Path archive = kit.resolveSibling("shardline-kit.zip");
    try (ZipOutputStream zip =
            new ZipOutputStream(new BufferedOutputStream(Files.newOutputStream(archive)));
        Stream<Path> files = Files.walk(kit).filter(Files::isRegularFile)) {
      zip.setLevel(Deflater.BEST_SPEED);
      for (Path file : (Iterable<Path>) files::iterator) {
        zip.putNextEntry(new ZipEntry(kit.relativize(file).toString()));
        Files.copy(file, zip);
      }
    }
    return archive;
  }

  /** Unpacks a zipped kit. */
  static void unzip(Path archive, Path folder) throws IOException {
    try (ZipInputStream zip =
        new ZipInputStream(new BufferedInputStream(Files.newInputStream(archive)))) {
      for (ZipEntry entry = zip.getNextEntry(); entry != null; entry = zip.getNextEntry()) {
        Path file = folder.resolve(entry.getName());
        Files.createDirectories(file.getParent());
        Files.copy(zip, file);
      }
    }
  }
}
