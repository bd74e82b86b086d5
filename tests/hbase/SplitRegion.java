import org.apache.hadoop.hbase.TableName;
import org.apache.hadoop.hbase.client.Admin;
import org.apache.hadoop.hbase.client.Connection;
import org.apache.hadoop.hbase.client.ConnectionFactory;

/** Splits TABLE at the key whose one byte is BYTE, which the REST gateway cannot do. */
public class SplitRegion {
    public static void main(String[] arguments) throws Exception {
        try (Connection connection = ConnectionFactory.createConnection();
             Admin admin = connection.getAdmin()) {
            byte[] key = {(byte)Integer.parseInt(arguments[1])};
            admin.split(TableName.valueOf(arguments[0]), key);
        }
    }
}
