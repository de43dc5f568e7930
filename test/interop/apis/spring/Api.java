// Api.java
package example;

import java.util.List;
import java.util.Map;
import org.springframework.beans.factory.annotation.Value;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.context.annotation.Bean;
import org.springframework.http.HttpMethod;
import org.springframework.http.ResponseEntity;
import org.springframework.security.config.Customizer;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;
import org.springframework.security.config.http.SessionCreationPolicy;
import org.springframework.security.core.annotation.AuthenticationPrincipal;
import org.springframework.security.oauth2.jose.jws.SignatureAlgorithm;
import org.springframework.security.oauth2.jwt.*;
import org.springframework.security.web.SecurityFilterChain;
import org.springframework.web.bind.annotation.*;
import org.springframework.web.cors.CorsConfiguration;

@SpringBootApplication
@RestController
public class Api {
  public static void main(String[] args) {
    SpringApplication.run(Api.class, args);
  }

  @Bean
  JwtDecoder decoder(@Value("${ISSUER}") String issuer, @Value("${AUDIENCE}") String audience) {
    var decoder = NimbusJwtDecoder.withIssuerLocation(issuer)
        .jwsAlgorithm(SignatureAlgorithm.RS256)
        .jwsAlgorithm(SignatureAlgorithm.ES256)
        .build();
    decoder.setJwtValidator(
        JwtValidators.createAtJwtValidator().issuer(issuer).audience(audience).build());
    return decoder;
  }

  @Bean
  SecurityFilterChain security(HttpSecurity http) throws Exception {
    var anyOrigin = new CorsConfiguration().applyPermitDefaultValues();
    anyOrigin.setAllowedMethods(List.of("GET", "POST", "PUT", "DELETE"));
    return http.cors(cors -> cors.configurationSource(request -> anyOrigin))
        .sessionManagement(sessions -> sessions.sessionCreationPolicy(SessionCreationPolicy.STATELESS))
        .csrf(csrf -> csrf.disable()) // No cookie is used, so there is none to ride on.
        .oauth2ResourceServer(server -> server.jwt(Customizer.withDefaults()))
        .authorizeHttpRequests(routes -> routes
            .requestMatchers(HttpMethod.GET, "/comments").hasAuthority("SCOPE_comments:read")
            .requestMatchers(HttpMethod.DELETE, "/comments/*").hasAuthority("SCOPE_comments:write")
            .anyRequest().denyAll())
        .build();
  }

  @GetMapping("/comments")
  Map<String, String> list(@AuthenticationPrincipal Jwt token) {
    return Map.of("user", token.getSubject(), "customer", token.getClaimAsString("client_id"));
  }

  @DeleteMapping("/comments/{id}")
  ResponseEntity<Void> delete(@AuthenticationPrincipal Jwt token) {
    var roles = token.getClaimAsStringList("roles");
    return ResponseEntity.status(roles != null && roles.contains("moderator") ? 204 : 403).build();
  }
}
