import java.io.*;
import java.net.URLDecoder;
import java.nio.charset.StandardCharsets;
import java.util.regex.*;

// Reads lines of URL-encoded "pattern TAB name TAB name ...". Prints "invalid"
// for each, or a character for each name: 1 a match, 0 none, ? Java failed.
public class Answer {
    public static void main(String[] args) throws IOException {
        var in = new BufferedReader(new InputStreamReader(System.in));
        var out = new PrintWriter(System.out);
        for (String line; (line = in.readLine()) != null; ) {
            out.println(answer(line.split("\t", -1)));
        }
        out.flush();
    }

    static String answer(String[] cells) {
        Pattern pattern;
        try {
            pattern = Pattern.compile(decode(cells[0]), Pattern.CASE_INSENSITIVE);
        } catch (PatternSyntaxException e) {
            return "invalid";
        }
        var answers = new StringBuilder();
        for (int i = 1; i < cells.length; i++) {
            try {
                answers.append(pattern.matcher(decode(cells[i])).matches() ? '1' : '0');
            } catch (RuntimeException | StackOverflowError e) {
                answers.append('?');
            }
        }
        return answers.toString();
    }

    static String decode(String cell) {
        return URLDecoder.decode(cell, StandardCharsets.UTF_8);
    }
}
