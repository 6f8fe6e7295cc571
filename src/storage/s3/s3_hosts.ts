export const DEFAULT_REGION = "us-east-1";

export function isRegion(text: string): boolean {
  return /^[\w-]{1,40}$/.test(text);
}

export function awsHost(service: string, region: string): string {
  return `${service}.${region}.amazonaws.com${region.startsWith("cn-") ? ".cn" : ""}`;
}

/**
 * The URL of a bucket at AWS. A name with a dot goes in the path, because the certificate does not
 * cover it as a host name.
 */
export function bucketUrl(bucket: string, region: string): string {
  const host = awsHost("s3", region);
  return /^[a-z\d-]{3,63}$/.test(bucket)
    ? `https://${bucket}.${host}`
    : `https://${host}/${bucket}`;
}
