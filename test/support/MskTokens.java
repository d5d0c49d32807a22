import java.util.*;
import javax.security.auth.callback.Callback;
import javax.security.auth.login.AppConfigurationEntry;
import org.apache.kafka.common.security.auth.AuthenticateCallbackHandler;
import org.apache.kafka.common.security.oauthbearer.*;

/** Stands in for MSK: takes a token that is a signed request to connect, by the key "test" in eu-north-1. */
public class MskTokens implements AuthenticateCallbackHandler {
  private static final List<String> EXPECTED = List.of(
      "https://kafka.eu-north-1.amazonaws.com/?", "Action=kafka-cluster%3AConnect", "X-Amz-Credential=test%2F", "X-Amz-Signature=");

  record Token(String value, Set<String> scope, long lifetimeMs, String principalName, Long startTimeMs)
      implements OAuthBearerToken {}

  public void handle(Callback[] callbacks) {
    for (Callback callback : callbacks) {
      if (!(callback instanceof OAuthBearerValidatorCallback check)) continue;
      String url = new String(Base64.getUrlDecoder().decode(check.tokenValue()));
      if (EXPECTED.stream().allMatch(url::contains))
        check.token(new Token(check.tokenValue(), Set.of(), System.currentTimeMillis() + 900_000, "test", null));
      else check.error("invalid_token", null, null);
    }
  }

  public void configure(Map<String, ?> settings, String mechanism, List<AppConfigurationEntry> entries) {}

  public void close() {}
}
