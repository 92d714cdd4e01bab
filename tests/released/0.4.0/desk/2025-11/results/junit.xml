<?xml version='1.0' encoding='utf-8'?>
<testsuites name="Shadow" tests="2" failures="1" errors="0" time="0">
  <testsuite name="Made-up Power, 1 to 30 November 2025" tests="2" failures="1" errors="0" time="0" skipped="1">
    <properties>
      <property name="version" value="0.4.0" />
      <property name="verdict" value="The bill does not tie: 1 open finding." />
      <property name="settings" value="{&quot;participant&quot;:&quot;Made-up Power&quot;,&quot;company&quot;:null,&quot;companies&quot;:{},&quot;evidence_columns&quot;:[],&quot;rules&quot;:null,&quot;charges_positive&quot;:[],&quot;rounding&quot;:&quot;hour&quot;,&quot;cents&quot;:&quot;round&quot;,&quot;interval_mwh_decimals&quot;:null,&quot;balancing_tuc_credit&quot;:null,&quot;hub_rt&quot;:&quot;increment&quot;,&quot;date_order&quot;:null,&quot;decimal_mark&quot;:null,&quot;absent_from_rebill&quot;:null,&quot;long_day_hours&quot;:null,&quot;rt_defaults_to_dam&quot;:false,&quot;challenge_months&quot;:null,&quot;accounts&quot;:{&quot;counterparty&quot;:&quot;1200&quot;,&quot;default&quot;:&quot;5000&quot;,&quot;codes&quot;:{},&quot;items&quot;:{}},&quot;tolerance&quot;:{&quot;dollars&quot;:&quot;0.01&quot;,&quot;mwh&quot;:&quot;0.001&quot;},&quot;codes&quot;:{},&quot;columns&quot;:{},&quot;locations&quot;:{},&quot;files&quot;:{},&quot;layouts&quot;:[],&quot;ids&quot;:{},&quot;other_codes&quot;:{},&quot;out_of_scope&quot;:[],&quot;accepted&quot;:[{&quot;reason&quot;:&quot;We bid 10 MW&quot;,&quot;max_dollars&quot;:&quot;630.0&quot;,&quot;edit&quot;:null,&quot;dollars&quot;:&quot;-630.0&quot;,&quot;entity&quot;:[&quot;L-1&quot;],&quot;codes&quot;:[&quot;404&quot;,&quot;405&quot;,&quot;406&quot;],&quot;from&quot;:&quot;2025-11-10&quot;,&quot;to&quot;:&quot;2025-11-12&quot;,&quot;hours&quot;:[9],&quot;by&quot;:&quot;A. Analyst&quot;,&quot;ticket&quot;:&quot;D-1&quot;,&quot;status&quot;:&quot;disputed&quot;}],&quot;billed_to&quot;:{},&quot;names&quot;:{},&quot;groups&quot;:{&quot;book&quot;:{&quot;East&quot;:[&quot;L-1&quot;],&quot;West&quot;:[&quot;L-2&quot;]}},&quot;charges&quot;:[],&quot;tables&quot;:[]}" />
      <property name="sha256 bill/statement_v2.csv" value="ad31a704140bad1cb90f7b4f7e577babeb3604ae942dc639b40e7dd63c674004" />
      <property name="sha256 data/items.csv" value="2d8bcffbdfb5b85d492d4de39d8ce42362f7516981b0535c4794592b4ec373c4" />
      <property name="sha256 data/loads.csv" value="51b8f4691e010b1bdc717154bf2bc0a54c4d618848783e261f22b948540b5b36" />
      <property name="sha256 2025-11/damlbmp_zone.csv" value="bf8fead9f64e248fa9ee08210966ae4f49b07043d66a3ee1f374981cb06ebb38" />
      <property name="sha256 shadow.toml" value="80fb65a9a71e723da99d7f6e47b39bd55cf36b063a8da5d9a5b834d78e4738bc" />
    </properties>
    <testcase classname="shadow.determinant" name="b00b371f" time="0">
      <skipped message="(disputed: We bid 10 MW, A. Analyst, D-1) -$210.00: The bill implies a day-ahead load of 17 MW on load L-1 from 09:00 to 10:00 EST on 12 November 2025; you have 10 MW.">(disputed: We bid 10 MW, A. Analyst, D-1) -$210.00: The bill implies a day-ahead load of 17 MW on load L-1 from 09:00 to 10:00 EST on 12 November 2025; you have 10 MW.</skipped>
    </testcase>
    <testcase classname="shadow.determinant" name="c20f827e" time="0">
      <failure message="-$90.00: The bill implies a day-ahead load of 23 MW on load L-2 from 09:00 to 10:00 EST on 20 November 2025; you have 20 MW.">-$90.00: The bill implies a day-ahead load of 23 MW on load L-2 from 09:00 to 10:00 EST on 20 November 2025; you have 20 MW.
Certainty: inferred, strong evidence. Next: Check your load export against the schedule that NYISO confirmed. If your figure is right, dispute it. Your first figure is in data/loads.csv, line 41.</failure>
    </testcase>
  </testsuite>
</testsuites>
