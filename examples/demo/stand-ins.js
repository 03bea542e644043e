// DO NOT COPY THIS FILE. It stands in for your sign-in, your secret store and your database.

/** Every visitor is signed in as the admin, by a cookie that anyone could write. */
export const SIGN_IN_COOKIE = 'auditline_demo_user=admin; Path=/; HttpOnly; SameSite=Strict';

/** The user that a `Cookie` header names, if any. A real one looks up a session that cannot be guessed. */
export const userOf = (cookies) => cookies?.match(/(?:^|; )auditline_demo_user=(\w+)/)?.[1];

/** Whoever has the key can forge the trail. A real one is random, and not in the source. */
export const SIGNING_KEY = 'a-demo-key-and-no-secret';

export const MEMBERS = [1, 2, 3].map((n) => ({
  id: `m${n}`,
  name: `Member ${n}`,
  email: `m${n}@example.com`,
}));
