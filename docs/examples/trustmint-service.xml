<!-- For WinSW 2, which must be beside this file as trustmint-service.exe. See ../deployment.md. -->
<service>
  <id>trustmint</id>
  <name>Trustmint</name>
  <description>WS-Trust security token service</description>
  <executable>%ProgramFiles%\nodejs\node.exe</executable>
  <arguments>"%BASE%\node_modules\trustmint\dist\cli\bin.cjs" serve</arguments>
  <env name="TRUSTMINT_HOME" value="%ProgramData%\Trustmint" />
  <onfailure action="restart" delay="2 sec" />
  <!-- WinSW stops it with Ctrl+C. The first process must get that before its workers do. -->
  <stopparentprocessfirst>true</stopparentprocessfirst>
  <stoptimeout>30 sec</stoptimeout>
  <logpath>%ProgramData%\Trustmint\logs</logpath>
  <log mode="roll-by-size">
    <sizeThreshold>10240</sizeThreshold>
    <keepFiles>8</keepFiles>
  </log>
</service>
