import java.io.*;
import java.math.BigDecimal;
import java.nio.charset.StandardCharsets;
import java.nio.file.*;
import java.sql.*;
import java.time.*;
import java.util.*;

/**
 * One JDBC connection, driven by src/connections/jdbc.ts. A request is a line on standard input and its answer a line
 * on standard output, each of fields in Base64 between commas, with "-" for NULL. Rows travel in files.
 */
public class Bridge {
  private static final int BATCH_ROWS = 2000;
  private Connection connection;
  private boolean textIsExact;

  public static void main(String[] arguments) throws Exception {
    PrintStream answers = System.out;
    // Drivers print.
    System.setOut(System.err);
    Bridge bridge = new Bridge();
    BufferedReader requests = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.US_ASCII));
    for (String line; (line = requests.readLine()) != null; ) {
      List<String> answer = new ArrayList<>(List.of("ok"));
      try {
        bridge.perform(decode(line), answer);
      } catch (Exception | LinkageError thrown) {
        answer = describeFailure(thrown);
      }
      StringJoiner fields = new StringJoiner(",");
      for (String field : answer)
        fields.add(field == null ? "-" : Base64.getEncoder().encodeToString(field.getBytes(StandardCharsets.UTF_8)));
      answers.println(fields);
      answers.flush();
    }
    // Oracle's driver commits when it is closed, so what was left open is rolled back first.
    try {
      if (bridge.connection != null) {
        if (!bridge.connection.getAutoCommit()) bridge.connection.rollback();
        bridge.connection.close();
      }
    } finally {
      Runtime.getRuntime().halt(0);
    }
  }

  private static List<String> decode(String line) {
    List<String> fields = new ArrayList<>();
    for (String field : line.split(",", -1))
      fields.add(field.equals("-") ? null : new String(Base64.getDecoder().decode(field), StandardCharsets.UTF_8));
    return fields;
  }

  private static List<String> describeFailure(Throwable thrown) {
    String state = thrown instanceof SQLException failure ? failure.getSQLState() : null;
    if (thrown instanceof ClassNotFoundException || thrown instanceof LinkageError) state = "driver";
    else if (thrown instanceof SQLRecoverableException) state = "08000";
    // A failed batch quotes its statement with all its values. Its cause says what is wrong.
    if (thrown instanceof BatchUpdateException batch && batch.getNextException() != null) thrown = batch.getNextException();
    String message = thrown instanceof SQLException ? thrown.getMessage() : thrown.toString();
    if (message != null && message.startsWith("No suitable driver")) state = "driver";
    return Arrays.asList("error", state, message);
  }

  private void perform(List<String> request, List<String> answer) throws Exception {
    switch (request.get(0)) {
      case "hello" -> {}
      case "connect" -> connect(request, answer);
      case "read" -> beginRead();
      case "write" -> connection.setAutoCommit(false);
      case "commit" -> connection.commit();
      case "rollback" -> {
        if (!connection.getAutoCommit()) connection.rollback();
      }
      case "cascades" -> cascades(request, answer);
      case "batch" -> batch(request.get(1), Path.of(request.get(2)), request.subList(3, request.size()));
      default -> {
        try (Statement statement = connection.createStatement()) {
          statement.setFetchSize(BATCH_ROWS);
          statement.execute(request.get(1));
          switch (request.get(0)) {
            case "describe" -> describe(statement.getResultSet().getMetaData(), answer);
            case "export" -> answer.add(String.valueOf(export(statement.getResultSet(), Path.of(request.get(2)))));
            case "row" -> {
              ResultSet result = statement.getResultSet();
              if (result.next())
                for (int i = 1; i <= result.getMetaData().getColumnCount(); i++) answer.add(result.getString(i));
            }
            default -> {}
          }
        }
      }
    }
  }

  /** Takes the URL, the driver's class, the time limit in seconds, and then pairs of properties. */
  private void connect(List<String> request, List<String> answer) throws Exception {
    if (request.get(2) != null) Class.forName(request.get(2));
    DriverManager.setLoginTimeout(Integer.parseInt(request.get(3)));
    Properties properties = new Properties();
    for (int i = 4; i < request.size(); i += 2) properties.setProperty(request.get(i), request.get(i + 1));
    connection = DriverManager.getConnection(request.get(1), properties);
    DatabaseMetaData about = connection.getMetaData();
    // PostgreSQL's own text has infinity and BC, which Java's classes would turn into other dates.
    textIsExact = about.getDatabaseProductName().equals("PostgreSQL");
    try {
      answer.add(about.storesUpperCaseIdentifiers() ? "upper" : about.storesLowerCaseIdentifiers() ? "lower" : "mixed");
    } catch (SQLException unsupported) {
      answer.add("mixed");
    }
  }

  private void beginRead() throws SQLException {
    DatabaseMetaData about = connection.getMetaData();
    if (!about.supportsTransactions()) return;
    // On SQL Server, repeatable read would lock every row that is read against its writers.
    if (!about.getDatabaseProductName().contains("SQL Server")
        && about.supportsTransactionIsolationLevel(Connection.TRANSACTION_REPEATABLE_READ))
      connection.setTransactionIsolation(Connection.TRANSACTION_REPEATABLE_READ);
    connection.setReadOnly(true);
    // PostgreSQL's driver streams only within a transaction.
    connection.setAutoCommit(false);
  }

  /**
   * Lists the tables whose rows follow a delete from one table. Takes its catalog, schema and name, and whether it
   * counts itself.
   */
  private void cascades(List<String> request, List<String> answer) throws SQLException {
    String catalog = request.get(1) == null ? connection.getCatalog() : request.get(1);
    String schema = request.get(2) == null ? currentSchema() : request.get(2);
    Set<Integer> following = Set.of(
        DatabaseMetaData.importedKeyCascade, DatabaseMetaData.importedKeySetNull, DatabaseMetaData.importedKeySetDefault);
    try (ResultSet keys = connection.getMetaData().getExportedKeys(catalog, schema, request.get(3))) {
      while (keys.next()) {
        String child = keys.getString("FKTABLE_NAME");
        boolean isItself = child.equals(keys.getString("PKTABLE_NAME"))
            && Objects.equals(keys.getString("FKTABLE_SCHEM"), keys.getString("PKTABLE_SCHEM"));
        if (following.contains(keys.getInt("DELETE_RULE")) && (!isItself || Boolean.parseBoolean(request.get(4))))
          answer.add(child);
      }
    } catch (SQLFeatureNotSupportedException unsupported) {
      // A driver that cannot list foreign keys is for a database that has none.
    }
  }

  /** Older drivers cannot tell, and every schema is then searched. */
  private String currentSchema() {
    try {
      return connection.getSchema();
    } catch (SQLException | AbstractMethodError unsupported) {
      return null;
    }
  }

  private static String kindOf(ResultSetMetaData columns, int i) throws SQLException {
    String name = columns.getColumnTypeName(i).toLowerCase(Locale.ROOT);
    if (name.matches("timestamptz|datetimeoffset|timestamp.* with (local )?time zone")) return "timestamptz";
    if (name.equals("uuid") || name.equals("json")) return "string";
    if (name.equals("binary_float")) return "float";
    if (name.equals("binary_double")) return "double";
    boolean unsigned = name.contains("unsigned");
    return switch (columns.getColumnType(i)) {
      case Types.BOOLEAN -> "boolean";
      case Types.BIT -> columns.getPrecision(i) > 1 ? "string" : "boolean";
      case Types.TINYINT, Types.SMALLINT -> unsigned ? "int" : "smallint";
      case Types.INTEGER -> unsigned ? "bigint" : "int";
      case Types.BIGINT -> unsigned ? "decimal" : "bigint";
      case Types.REAL -> "float";
      case Types.FLOAT -> columns.getClass().getName().contains(".hive.") ? "float" : "double";
      case Types.DOUBLE -> name.equals("money") ? "string" : "double";
      case Types.NUMERIC, Types.DECIMAL -> "decimal";
      case Types.DATE -> name.equals("year") ? "string" : "date";
      case Types.TIMESTAMP -> "timestamp";
      case Types.BINARY, Types.VARBINARY, Types.LONGVARBINARY, Types.BLOB -> "binary";
      default -> "string";
    };
  }

  private static void describe(ResultSetMetaData columns, List<String> answer) throws SQLException {
    for (int i = 1; i <= columns.getColumnCount(); i++) {
      answer.addAll(List.of(columns.getColumnLabel(i), kindOf(columns, i), columns.getColumnTypeName(i)));
      answer.addAll(List.of(String.valueOf(columns.getPrecision(i)), String.valueOf(columns.getScale(i))));
    }
  }

  /** Writes CSV in which \N is NULL, and returns a bound on the bytes of its longest row. */
  private long export(ResultSet result, Path path) throws SQLException, IOException {
    String[] kinds = new String[result.getMetaData().getColumnCount()];
    for (int i = 0; i < kinds.length; i++) kinds[i] = kindOf(result.getMetaData(), i + 1);
    long longest = 0;
    StringBuilder line = new StringBuilder();
    try (Writer out = Files.newBufferedWriter(path)) {
      while (result.next()) {
        line.setLength(0);
        for (int i = 0; i < kinds.length; i++) {
          String text = read(result, i + 1, kinds[i]);
          if (i > 0) line.append(',');
          if (text == null) line.append("\\N");
          else line.append('"').append(text.replace("\"", "\"\"")).append('"');
        }
        out.append(line).append('\n');
        longest = Math.max(longest, 3L * line.length());
      }
    }
    return longest;
  }

  private String read(ResultSet result, int column, String kind) throws SQLException {
    switch (kind) {
      case "binary":
        Object value = result.getObject(column);
        if (value instanceof Blob blob) value = blob.getBytes(1, Math.toIntExact(blob.length()));
        return value == null ? null : HexFormat.of().formatHex((byte[]) value);
      case "decimal":
        if (textIsExact) break;
        BigDecimal number = result.getBigDecimal(column);
        return number == null ? null : number.toPlainString();
      case "timestamptz":
        if (textIsExact) break;
        OffsetDateTime instant = result.getObject(column, OffsetDateTime.class);
        return instant == null ? null : instant.toInstant().toString();
      default:
    }
    return result.getString(column);
  }

  /** Runs a statement for each line of a file. A parameter is "field:kind". */
  private void batch(String sql, Path path, List<String> parameters) throws SQLException, IOException {
    List<String[]> sources = parameters.stream().map(parameter -> parameter.split(":")).toList();
    try (PreparedStatement statement = connection.prepareStatement(sql);
        BufferedReader lines = Files.newBufferedReader(path)) {
      int rows = 0;
      long bytes = 0;
      for (String line; (line = lines.readLine()) != null; ) {
        // Each line starts with a mark, so that a row of one empty text is no empty line.
        List<String> fields = decode(line.substring(1));
        for (int i = 0; i < sources.size(); i++)
          bind(statement, i + 1, sources.get(i)[1], fields.get(Integer.parseInt(sources.get(i)[0])));
        statement.addBatch();
        if (++rows < BATCH_ROWS && (bytes += line.length()) < 1 << 24) continue;
        statement.executeBatch();
        bytes = rows = 0;
      }
      if (rows > 0) statement.executeBatch();
    }
  }

  private void bind(PreparedStatement statement, int i, String kind, String text) throws SQLException {
    if (textIsExact) {
      statement.setObject(i, text, Types.OTHER);
    } else if (text == null) {
      statement.setNull(i, kind.equals("binary") ? Types.VARBINARY : Types.VARCHAR);
    } else {
      statement.setObject(i, switch (kind) {
        case "boolean" -> text.equals("1");
        case "smallint", "int", "bigint" -> Long.valueOf(text);
        case "decimal" -> new BigDecimal(text);
        case "float" -> Float.valueOf(text.replace("inf", "Infinity").replace("nan", "NaN"));
        case "double" -> Double.valueOf(text.replace("inf", "Infinity").replace("nan", "NaN"));
        case "date" -> LocalDate.parse(text);
        case "timestamp" -> LocalDateTime.parse(text.replace(' ', 'T'));
        case "timestamptz" -> LocalDateTime.parse(text.replace(' ', 'T')).atOffset(ZoneOffset.UTC);
        case "binary" -> HexFormat.of().parseHex(text);
        default -> text;
      });
    }
  }
}
