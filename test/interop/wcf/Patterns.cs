using System.Text.RegularExpressions;

record PatternJob(string Pattern, string Replacement, string[] Texts);

// What .NET's own Regex, which runs the patterns of AD FS, makes of a pattern.
static class Patterns
{
    public static object Try(PatternJob job)
    {
        var regex = new Regex(job.Pattern, RegexOptions.CultureInvariant);
        return new { Results = job.Texts.Select(text => new object[] { regex.IsMatch(text), regex.Replace(text, job.Replacement) }) };
    }
}
