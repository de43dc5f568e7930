import { sendToProvider } from './direct.js';

/** The `sub` that the provider gives for an access token, or the status with which it refuses. */
export async function ownerOf(stage, accessToken) {
  const { status, text } = await sendToProvider(stage, stage.provider.userinfoPath, {
    headers: { authorization: `Bearer ${accessToken}` },
  });
  return status === 200 ? JSON.parse(text).sub : `HTTP ${status}`;
}
