import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onPath } from '../../test/support/find-browser.js';
import { startService } from './servers.js';

export function findNginx() {
  const nginx = onPath('nginx');
  if (!nginx) throw new Error('This needs nginx on PATH. On Debian: apt-get install nginx-light');
  return nginx;
}

/**
 * nginx before the replicas, with the buffers and connections of deploy/nginx-gateway.conf. A request
 * may name its own address, since all of them come from loopback.
 */
export function startNginx(nginx, replicas, serverOptions = '') {
  return startService((port, folder) => {
    const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
      (kind) => `${kind}_temp_path ${folder};`,
    );
    const config = `
      daemon off; master_process off; pid ${folder}/pid; error_log stderr;
      events { worker_connections 4096; }
      http {
        access_log off;
        ${temporary.join(' ')}
        map $http_x_forwarded_for $visitor { '' $remote_addr; default $http_x_forwarded_for; }
        upstream silent_token {
          ${replicas.map((replica) => `server 127.0.0.1:${replica.port} ${serverOptions};`).join(' ')}
          keepalive 64;
        }
        server {
          listen 127.0.0.1:${port} backlog=2048;
          large_client_header_buffers 4 16k;
          location / {
            proxy_pass http://silent_token;
            proxy_http_version 1.1;
            proxy_set_header Connection "";
            proxy_set_header X-Forwarded-For $visitor;
            proxy_buffer_size 16k;
            proxy_buffers 8 16k;
          }
        }
      }`;
    writeFileSync(join(folder, 'nginx.conf'), config);
    return [nginx, '-e', 'stderr', '-p', folder, '-c', 'nginx.conf'];
  });
}
