using System.Security.Cryptography;
using System.Text;
using Microsoft.AspNetCore.Identity;
using Microsoft.Extensions.Options;

record HashJob(string Password);

// The password as each generation of ASP.NET stores it, by ASP.NET's own hasher and .NET's own crypto classes.
static class Hashes
{
    public static object Of(HashJob job)
    {
        string Identity(PasswordHasherCompatibilityMode mode) =>
            new PasswordHasher<object>(Options.Create(new PasswordHasherOptions { CompatibilityMode = mode })).HashPassword(new object(), job.Password);

        var salt = RandomNumberGenerator.GetBytes(16);
        var password = Encoding.Unicode.GetBytes(job.Password);
        HashAlgorithm[] algorithms =
        [
            MD5.Create(), SHA1.Create(), SHA256.Create(), SHA384.Create(), SHA512.Create(),
            new HMACMD5(), new HMACSHA1(), new HMACSHA256(), new HMACSHA384(), new HMACSHA512(),
        ];
        byte[] Membership(HashAlgorithm algorithm)
        {
            if (algorithm is not KeyedHashAlgorithm keyed) return algorithm.ComputeHash([.. salt, .. password]);
            // The length of the key that .NET made by itself decides how often the salt is repeated.
            keyed.Key = Enumerable.Range(0, keyed.Key.Length).Select(index => salt[index % salt.Length]).ToArray();
            return keyed.ComputeHash(password);
        }

        return new
        {
            job.Password,
            IdentityV2 = Identity(PasswordHasherCompatibilityMode.IdentityV2),
            IdentityV3 = Identity(PasswordHasherCompatibilityMode.IdentityV3),
            Salt = salt,
            Membership = algorithms.ToDictionary(each => (each is HMAC ? each.GetType() : each.GetType().BaseType!).Name, Membership),
        };
    }
}
