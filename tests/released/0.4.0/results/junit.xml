<?xml version='1.0' encoding='utf-8'?>
<testsuites name="Shadow" tests="61" failures="2" errors="0" time="0">
  <testsuite name="Made-up Power, 2 November 2025" tests="61" failures="2" errors="0" time="0" skipped="1">
    <properties>
      <property name="version" value="0.4.0" />
      <property name="verdict" value="The bill does not tie: 2 open findings." />
      <property name="settings" value="{&quot;participant&quot;:&quot;Made-up Power&quot;,&quot;company&quot;:null,&quot;companies&quot;:{},&quot;evidence_columns&quot;:[],&quot;rules&quot;:null,&quot;charges_positive&quot;:[],&quot;rounding&quot;:&quot;hour&quot;,&quot;cents&quot;:&quot;round&quot;,&quot;interval_mwh_decimals&quot;:null,&quot;balancing_tuc_credit&quot;:null,&quot;hub_rt&quot;:&quot;increment&quot;,&quot;date_order&quot;:null,&quot;decimal_mark&quot;:null,&quot;absent_from_rebill&quot;:null,&quot;long_day_hours&quot;:null,&quot;rt_defaults_to_dam&quot;:false,&quot;challenge_months&quot;:5,&quot;accounts&quot;:null,&quot;tolerance&quot;:{&quot;dollars&quot;:&quot;0.01&quot;,&quot;mwh&quot;:&quot;0.001&quot;},&quot;codes&quot;:{},&quot;columns&quot;:{},&quot;locations&quot;:{},&quot;files&quot;:{},&quot;layouts&quot;:[],&quot;ids&quot;:{},&quot;other_codes&quot;:{},&quot;out_of_scope&quot;:[],&quot;accepted&quot;:[{&quot;reason&quot;:&quot;We hold more&quot;,&quot;max_dollars&quot;:&quot;100000&quot;,&quot;edit&quot;:null,&quot;dollars&quot;:null,&quot;entity&quot;:[&quot;TCC-1&quot;],&quot;codes&quot;:null,&quot;from&quot;:null,&quot;to&quot;:null,&quot;hours&quot;:null,&quot;by&quot;:null,&quot;ticket&quot;:&quot;D-4&quot;,&quot;status&quot;:&quot;disputed&quot;}],&quot;billed_to&quot;:{},&quot;names&quot;:{},&quot;groups&quot;:{},&quot;charges&quot;:[],&quot;tables&quot;:[]}" />
      <property name="sha256 bill/bill.csv" value="d76eb0eb4bee970eef2a4ae8007588d80eb361459d6d10faa3810b2442a35341" />
      <property name="sha256 data/20251102damlbmp_zone.csv" value="dedbbee83923fdefa6392a1584b80bc59086ef1c2a23464d7bb9b1a40dd16e65" />
      <property name="sha256 data/20251102realtime_zone.csv" value="a81c36b4f4a6ac4ca3e4a21e670d91e97b90b18fcd90de90ff50dc24eb144eed" />
      <property name="sha256 data/gtrs.csv" value="179f81efffa3a75d0d7c92a6f301f4b18f44ca2a21d9b84f1e66a21a9187f8d2" />
      <property name="sha256 data/loads.csv" value="f4bdf5ee6056bf6c673fbdf7ccb321e0bb199e0f22f56eaa4ef199757e761c8a" />
      <property name="sha256 data/market_daily.csv" value="444fe7d8f9ddb11111f23d7c57361d7babb4fc9d5f3e45820c14a6ad7efea518" />
      <property name="sha256 data/market_hourly.csv" value="fb808c8bb31efb4b20ebb6e4516048ed4f6026c478f136eb5a0c357b2e08f6a0" />
      <property name="sha256 data/projects.csv" value="6f23d1622ffe9efa92534f85fa9937b41695336772d3970b8ca6d257073bccfe" />
      <property name="sha256 data/rates.csv" value="a29fe840919c736a0692e8ea2eb31222b505abc332ab34c4be3240ab78e879e0" />
      <property name="sha256 data/rt_schedules.csv" value="6c34b54c0852e3b8ab50c21bc1fc652d2ce204575c3c611a0b17197ffa71fb3d" />
      <property name="sha256 data/schedules.csv" value="231528b5820cdfc48a25fba747bea587ca713687d1019bf2f2125a15ba4734aa" />
      <property name="sha256 data/tccs.csv" value="12550f0150100817738b0706261c064be9d77677cc088f3fecf8a2dd4806aa38" />
      <property name="sha256 data/transactions.csv" value="56e3ed052f5561311403cd17a2ad4784f406e1c505d4ba6b823d7b62454e74e1" />
      <property name="sha256 shadow.toml" value="0ff8863c1f0b6724dd0d8796b0262a8d22f3e4c5a455c22935088f5d592ffeb1" />
    </properties>
    <testcase classname="shadow.determinant" name="ba78bd6c" time="0">
      <skipped message="(disputed: We hold more, D-4) -$6,464.38: The bill implies a contract size of 15 MW on TCC-1 on 2 November 2025; you have 51 MW.">(disputed: We hold more, D-4) -$6,464.38: The bill implies a contract size of 15 MW on TCC-1 on 2 November 2025; you have 51 MW.</skipped>
    </testcase>
    <testcase classname="shadow.determinant" name="b5864b4a" time="0">
      <failure message="-$401.55: The bill implies 7 MW on import 410001 from 04:15 to 04:25 EST on 2 November 2025; your schedule has 105 MW.">-$401.55: The bill implies 7 MW on import 410001 from 04:15 to 04:25 EST on 2 November 2025; your schedule has 105 MW.
Certainty: inferred, strong evidence. Next: Check the e-tag and the operator's log for a curtailment or a late change. If your figure is right, dispute it. Your first figure is in data/schedules.csv, line 42.</failure>
    </testcase>
    <testcase classname="shadow.unexplained" name="83dcc4cc" time="0">
      <failure message="$0.00: The bill differs on DAM LBMP (511) for export 410002 from 02:00 to 03:00 EST on 2 November 2025. No change to one input that Shadow tried explains it.">$0.00: The bill differs on DAM LBMP (511) for export 410002 from 02:00 to 03:00 EST on 2 November 2025. No change to one input that Shadow tried explains it.
Certainty: none. Next: Go through the trace with the statement. Add the ISO's detail from its Decision Support System to the data, to see the values that it used.</failure>
    </testcase>
    <testcase classname="shadow.ties" name="402 LSE DAM MWh" time="0" />
    <testcase classname="shadow.ties" name="404 LSE DAM energy" time="0" />
    <testcase classname="shadow.ties" name="405 LSE DAM losses" time="0" />
    <testcase classname="shadow.ties" name="406 LSE DAM congestion" time="0" />
    <testcase classname="shadow.ties" name="700 LSE DAM MWh, daily" time="0" />
    <testcase classname="shadow.ties" name="701 LSE DAM energy, daily" time="0" />
    <testcase classname="shadow.ties" name="702 LSE DAM losses, daily" time="0" />
    <testcase classname="shadow.ties" name="703 LSE DAM congestion, daily" time="0" />
    <testcase classname="shadow.ties" name="501 DAM TUC MWh" time="0" />
    <testcase classname="shadow.ties" name="502 DAM TUC losses" time="0" />
    <testcase classname="shadow.ties" name="503 DAM TUC congestion" time="0" />
    <testcase classname="shadow.ties" name="504 DAM TUC total" time="0" />
    <testcase classname="shadow.ties" name="750 DAM TUC MWh, daily" time="0" />
    <testcase classname="shadow.ties" name="751 DAM TUC losses, daily" time="0" />
    <testcase classname="shadow.ties" name="752 DAM TUC congestion, daily" time="0" />
    <testcase classname="shadow.ties" name="753 DAM TUC total, daily" time="0" />
    <testcase classname="shadow.ties" name="505 Real-time TUC MWh" time="0" />
    <testcase classname="shadow.ties" name="506 Real-time TUC losses" time="0" />
    <testcase classname="shadow.ties" name="507 Real-time TUC congestion" time="0" />
    <testcase classname="shadow.ties" name="508 Real-time TUC total" time="0" />
    <testcase classname="shadow.ties" name="754 Real-time TUC MWh, daily" time="0" />
    <testcase classname="shadow.ties" name="755 Real-time TUC losses, daily" time="0" />
    <testcase classname="shadow.ties" name="756 Real-time TUC congestion, daily" time="0" />
    <testcase classname="shadow.ties" name="757 Real-time TUC total, daily" time="0" />
    <testcase classname="shadow.ties" name="512 DAM LBMP energy" time="0" />
    <testcase classname="shadow.ties" name="513 DAM LBMP losses" time="0" />
    <testcase classname="shadow.ties" name="514 DAM LBMP congestion" time="0" />
    <testcase classname="shadow.ties" name="515 DAM LBMP total" time="0" />
    <testcase classname="shadow.ties" name="759 DAM LBMP energy, daily" time="0" />
    <testcase classname="shadow.ties" name="760 DAM LBMP losses, daily" time="0" />
    <testcase classname="shadow.ties" name="761 DAM LBMP congestion, daily" time="0" />
    <testcase classname="shadow.ties" name="762 DAM LBMP total, daily" time="0" />
    <testcase classname="shadow.ties" name="540 DAM trading hub MWh" time="0" />
    <testcase classname="shadow.ties" name="541 DAM trading hub energy" time="0" />
    <testcase classname="shadow.ties" name="542 DAM trading hub losses" time="0" />
    <testcase classname="shadow.ties" name="543 DAM trading hub congestion" time="0" />
    <testcase classname="shadow.ties" name="544 DAM trading hub total" time="0" />
    <testcase classname="shadow.ties" name="780 DAM trading hub energy, daily" time="0" />
    <testcase classname="shadow.ties" name="781 DAM trading hub losses, daily" time="0" />
    <testcase classname="shadow.ties" name="782 DAM trading hub congestion, daily" time="0" />
    <testcase classname="shadow.ties" name="783 DAM trading hub total, daily" time="0" />
    <testcase classname="shadow.ties" name="545 Real-time trading hub MWh" time="0" />
    <testcase classname="shadow.ties" name="546 Real-time trading hub energy" time="0" />
    <testcase classname="shadow.ties" name="547 Real-time trading hub losses" time="0" />
    <testcase classname="shadow.ties" name="548 Real-time trading hub congestion" time="0" />
    <testcase classname="shadow.ties" name="549 Real-time trading hub total" time="0" />
    <testcase classname="shadow.ties" name="784 Real-time trading hub energy, daily" time="0" />
    <testcase classname="shadow.ties" name="785 Real-time trading hub losses, daily" time="0" />
    <testcase classname="shadow.ties" name="786 Real-time trading hub congestion, daily" time="0" />
    <testcase classname="shadow.ties" name="787 Real-time trading hub total, daily" time="0" />
    <testcase classname="shadow.ties" name="1003 NTAC credit" time="0" />
    <testcase classname="shadow.ties" name="1012 NTAC credit, daily" time="0" />
    <testcase classname="shadow.ties" name="1005 Ramapo PAR" time="0" />
    <testcase classname="shadow.ties" name="1015 Ramapo PAR, daily" time="0" />
    <testcase classname="shadow.ties" name="1006 Station 80" time="0" />
    <testcase classname="shadow.ties" name="1016 Station 80, daily" time="0" />
    <testcase classname="shadow.ties" name="1014 DAM congestion residual, daily" time="0" />
    <testcase classname="shadow.ties" name="4006 Regulated transmission projects, daily" time="0" />
  </testsuite>
</testsuites>
