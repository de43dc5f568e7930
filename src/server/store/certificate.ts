/** OpenSSL's codes for a certificate whose signer is not trusted. */
const UNKNOWN_SIGNER = /SELF_SIGNED_CERT|^UNABLE_TO_(GET_ISSUER_CERT|VERIFY_LEAF_SIGNATURE)/;

/** What an operator of one kind of database can do, each as the start of a sentence. */
export interface CertificateFixes {
  trust: string;
  skip: string;
}

/** Why a server's certificate was refused, with the fix; `undefined` for any other error's code. */
export function certificateFault(
  code: string | undefined,
  { trust, skip }: CertificateFixes,
): string | undefined {
  const orSkip = `${skip} to encrypt without checking who answers`;
  if (UNKNOWN_SIGNER.test(code ?? ''))
    return `its certificate is not from a known authority (${code}). ${trust}. ${orSkip}`;
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID')
    return `its certificate is for another host (${code}). Put a name that the certificate has into the URL. ${orSkip}`;
  if (code === 'CERT_HAS_EXPIRED' || code === 'CERT_NOT_YET_VALID')
    return `its certificate is not valid at this time (${code}). Renew it, or correct this machine's clock`;
  return undefined;
}
