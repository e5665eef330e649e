package dev.pgwarren.cli.yaml;

import dev.pgwarren.common.failure.Failure;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.HexFormat;

/** Decodes a small text file, whichever Unicode encoding it was saved in. */
public final class TextFile {
  private static final int MOST_BYTES = 1 << 20;

  private TextFile() {}

  /** The text, without a byte-order mark. */
  public static String read(Path file) {
    byte[] bytes = bytes(file);
    CharBuffer text = CharBuffer.allocate(bytes.length);
    Charset charset = charset(bytes);
    boolean broken = charset.newDecoder().decode(ByteBuffer.wrap(bytes), text, true).isError();
    text.flip();
    if (broken) {
      long line = text.chars().filter(c -> c == '\n').count() + 1;
      throw Failure.usage(file + ":" + line + ": the text is not valid " + charset)
          .hint("save the file as UTF-8");
    }
    // Some Windows tools end a file with Ctrl-Z.
    return text.toString().replaceAll("^\\uFEFF+|\\x1A\\z", "");
  }

  private static byte[] bytes(Path file) {
    try (InputStream in = Files.newInputStream(file)) {
      byte[] bytes = in.readNBytes(MOST_BYTES + 1);
      if (bytes.length > MOST_BYTES) {
        throw Failure.usage(file + " is larger than 1 MB").hint("check that it is the right file");
      }
      return bytes;
    } catch (NoSuchFileException e) {
      throw Failure.usage(file + " does not exist");
    } catch (AccessDeniedException e) {
      throw Failure.usage(file + " cannot be read").detail("permission denied");
    } catch (IOException e) {
      throw Failure.usage(file + " cannot be read").detail(e.getMessage());
    }
  }

  // Without a mark, the zero bytes of a first ASCII character tell the encoding.
  private static Charset charset(byte[] bytes) {
    String head = HexFormat.of().formatHex(bytes, 0, Math.min(4, bytes.length));
    if (head.matches("fffe0000|..000000")) {
      return Charset.forName("UTF-32LE");
    } else if (head.startsWith("0000")) {
      return Charset.forName("UTF-32BE");
    } else if (head.matches("(fffe|..00).*")) {
      return StandardCharsets.UTF_16LE;
    }
    return head.matches("(feff|00).*") ? StandardCharsets.UTF_16BE : StandardCharsets.UTF_8;
  }
}
