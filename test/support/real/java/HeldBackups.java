import java.io.IOException;
import java.io.InterruptedIOException;
import java.io.OutputStream;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import org.apache.solr.core.backup.repository.LocalFileSystemRepository;

/**
 * Solr's local backup repository, but a backup does not end while its location holds a file named "hold". It then
 * leaves a file named "held" beside that one.
 */
public final class HeldBackups extends LocalFileSystemRepository {
  @Override
  public OutputStream createOutput(URI file) throws IOException {
    for (Path folder = Path.of(file).getParent(); folder != null; folder = folder.getParent()) {
      waitWhileHeld(folder);
    }
    return super.createOutput(file);
  }

  private static void waitWhileHeld(Path folder) throws IOException {
    if (!Files.exists(folder.resolve("hold"))) return;
    Files.writeString(folder.resolve("held"), "");
    try {
      while (Files.exists(folder.resolve("hold"))) Thread.sleep(50);
    } catch (InterruptedException stopping) {
      throw new InterruptedIOException();
    }
  }
}
