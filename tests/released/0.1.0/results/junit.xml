<?xml version='1.0' encoding='utf-8'?>
<testsuites name="Shadow" tests="50" failures="9" errors="0">
  <testsuite name="Example Energy LLC (made up), 2 November 2025" tests="50" failures="9" errors="0" skipped="6">
    <properties>
      <property name="version" value="0.1.0" />
      <property name="verdict" value="The bill does not tie: 9 open findings." />
      <property name="settings" value="{&quot;participant&quot;:&quot;Example Energy LLC (made up)&quot;,&quot;rules&quot;:&quot;rtd&quot;,&quot;charges_positive&quot;:[],&quot;rounding&quot;:&quot;hour&quot;,&quot;interval_mwh_decimals&quot;:null,&quot;balancing_tuc_credit&quot;:[],&quot;hub_rt&quot;:&quot;increment&quot;,&quot;date_order&quot;:&quot;mdy&quot;,&quot;decimal_mark&quot;:&quot;.&quot;,&quot;tolerance&quot;:{&quot;dollars&quot;:&quot;0.01&quot;,&quot;mwh&quot;:&quot;0.001&quot;},&quot;codes&quot;:{&quot;517&quot;:[&quot;617&quot;],&quot;failed_transaction&quot;:[&quot;560&quot;,&quot;790&quot;]},&quot;columns&quot;:{&quot;DA Award&quot;:&quot;dam_sched_mw&quot;},&quot;locations&quot;:{&quot;Zone J&quot;:&quot;61761&quot;},&quot;files&quot;:{&quot;da_prices_*.csv&quot;:&quot;damlbmp&quot;},&quot;other_codes&quot;:{&quot;810&quot;:{&quot;name&quot;:&quot;Made-up ancillary charge&quot;,&quot;unit&quot;:&quot;$&quot;,&quot;adds_to_total&quot;:true}},&quot;out_of_scope&quot;:[{&quot;reason&quot;:&quot;Checked by the TCC desk&quot;,&quot;entity&quot;:&quot;TCC-3&quot;,&quot;code&quot;:null}],&quot;accepted&quot;:[{&quot;reason&quot;:&quot;Challenged&quot;,&quot;max_dollars&quot;:&quot;100.00&quot;,&quot;entity&quot;:[&quot;OWNER-1&quot;],&quot;codes&quot;:[&quot;1003&quot;],&quot;from&quot;:&quot;2025-11-02&quot;,&quot;to&quot;:&quot;2025-11-02&quot;,&quot;hours&quot;:[12],&quot;by&quot;:&quot;Settlements&quot;,&quot;ticket&quot;:&quot;D-1&quot;,&quot;status&quot;:&quot;disputed&quot;}]}" />
      <property name="sha256 bill/bill.csv" value="9aed0ff8474e14ddc0d330c24eaf2210f33d6bbaeae40848c45d74cbe5c98de1" />
      <property name="sha256 data/20251102realtime_zone.csv" value="a81c36b4f4a6ac4ca3e4a21e670d91e97b90b18fcd90de90ff50dc24eb144eed" />
      <property name="sha256 data/da_prices_1102.csv" value="dedbbee83923fdefa6392a1584b80bc59086ef1c2a23464d7bb9b1a40dd16e65" />
      <property name="sha256 data/dss.csv" value="b5f1d2b5d2b89cb97c3d273a4a55234e13ba5cf27baa2e0f617f9167f848d893" />
      <property name="sha256 data/gtrs.csv" value="179f81efffa3a75d0d7c92a6f301f4b18f44ca2a21d9b84f1e66a21a9187f8d2" />
      <property name="sha256 data/loads.csv" value="a9ecffb0c22858344e6b2aaf4f05e18521c5b758e6f518283cfb9998c552c368" />
      <property name="sha256 data/market_daily.csv" value="444fe7d8f9ddb11111f23d7c57361d7babb4fc9d5f3e45820c14a6ad7efea518" />
      <property name="sha256 data/market_hourly.csv" value="fb808c8bb31efb4b20ebb6e4516048ed4f6026c478f136eb5a0c357b2e08f6a0" />
      <property name="sha256 data/projects.csv" value="6f23d1622ffe9efa92534f85fa9937b41695336772d3970b8ca6d257073bccfe" />
      <property name="sha256 data/rates.csv" value="a29fe840919c736a0692e8ea2eb31222b505abc332ab34c4be3240ab78e879e0" />
      <property name="sha256 data/rt_schedules.csv" value="6c34b54c0852e3b8ab50c21bc1fc652d2ce204575c3c611a0b17197ffa71fb3d" />
      <property name="sha256 data/schedules.csv" value="0b5df01e5622573ed0adc53fb869e5eaddf9358cc00d91b9a09d0993c1136500" />
      <property name="sha256 data/tccs.csv" value="12550f0150100817738b0706261c064be9d77677cc088f3fecf8a2dd4806aa38" />
      <property name="sha256 data/transactions.csv" value="56e3ed052f5561311403cd17a2ad4784f406e1c505d4ba6b823d7b62454e74e1" />
      <property name="sha256 shadow.toml" value="0336e08c7040a39d5e8a5e9856526f251c43533b541b5ae4ef9e3fef3e5623dc" />
    </properties>
    <testcase classname="shadow.convention" name="ca69a14d">
      <failure message="$0.00: The bill follows another convention than your settings: it settles other real-time MW at a hub, which moves real money.">Certainty: none. Next: If that is how NYISO bills you, put this at the top of shadow.toml and run again: hub_rt = "whole"</failure>
    </testcase>
    <testcase classname="shadow.determinant" name="d06dc3c2">
      <failure message="-$5,395.92: The bill implies 10 MW on TCC-2 on 2 November 2025; you have 39 MW.">Certainty: inferred. Next: Check the contract's MW for this capability period, and any sale of part of it. If your figure stands, dispute it.</failure>
    </testcase>
    <testcase classname="shadow.footing" name="965af7fd">
      <failure message="-$400.00: The bill's own DAM TUC (504), Real-time TUC (508), DAM LBMP (515) and Real-time LBMP (520) for import 410003 from 00:00 to 01:00 EDT on 2 November 2025 is not the sum of its parts.">Certainty: none. Next: Check that the file has not been edited. If it came this way, ask NYISO which figure was invoiced.</failure>
    </testcase>
    <testcase classname="shadow.determinant" name="a627b06c">
      <failure message="-$346.80: The ISO's detail reports 12 MW on import 410001 from 01:15 to 01:25 EST on 2 November 2025; your schedule has 100 MW.">Certainty: proven. Next: Check the e-tag and the operator's log for a curtailment or a late change. If your schedule stands, dispute it.</failure>
    </testcase>
    <testcase classname="shadow.unexplained" name="56ee0a85">
      <failure message="-$200.00: The bill differs on Ramapo PAR (1005) and Station 80 (1006) for OWNER-2 from 12:00 to 13:00 EST on 2 November 2025. No single determinant that Shadow tried explains it.">Certainty: none. Next: Go through the trace with the statement. Then ask NYISO how it was worked out.</failure>
    </testcase>
    <testcase classname="shadow.footing" name="7dd77495">
      <failure message="-$200.00: The bill's own DAM trading hub (544) and Real-time trading hub (549) for bilateral 410007 from 08:00 to 09:00 EST on 2 November 2025 is not the sum of its parts.">Certainty: none. Next: Check that the file has not been edited. If it came this way, ask NYISO which figure was invoiced.</failure>
    </testcase>
    <testcase classname="shadow.unexplained" name="3ec46440">
      <skipped message="(disputed: Challenged, Settlements, D-1) -$100.00: The bill differs on NTAC credit (1003) for OWNER-1 from 11:00 to 12:00 EST on 2 November 2025. No single determinant that Shadow tried explains it." />
    </testcase>
    <testcase classname="shadow.determinant" name="bed731f2">
      <failure message="-$100.00: The bill implies a day-ahead energy price of $41.5626/MWh at N.Y.C. (61761) from 10:00 to 11:00 EST on 2 November 2025; your price files have $39.53/MWh.">Certainty: inferred. Next: Download the day's prices again, as NYISO may have corrected them, and pass them with --prefer. If the price stands, dispute it.</failure>
    </testcase>
    <testcase classname="shadow.determinant" name="4cf70997">
      <failure message="-$50.00: 6 explanations fit DAM congestion residual (1014) for OWNER-1 on 2 November 2025, each a different determinant or value.">Certainty: candidates. Next: Check the total against the one that NYISO posted for these days. If yours stands, dispute it.</failure>
    </testcase>
    <testcase classname="shadow.unexplained" name="b023c232">
      <failure message="-$50.00: The bill differs on Regulated transmission projects (4006) for OWNER-2 on 2 November 2025. No single determinant that Shadow tried explains it.">Certainty: none. Next: Go through the trace with the statement. Then ask NYISO how it was worked out.</failure>
    </testcase>
    <testcase classname="shadow.no_rule" name="code 810">
      <skipped message="Declared in [other_codes]" />
    </testcase>
    <testcase classname="shadow.no_rule" name="code 901">
      <skipped message="TCC-3 is out of scope: Checked by the TCC desk" />
    </testcase>
    <testcase classname="shadow.no_rule" name="code 903">
      <skipped message="TCC-3 is out of scope: Checked by the TCC desk" />
    </testcase>
    <testcase classname="shadow.no_rule" name="code 904">
      <skipped message="TCC-3 is out of scope: Checked by the TCC desk" />
    </testcase>
    <testcase classname="shadow.no_rule" name="code 905">
      <skipped message="TCC-3 is out of scope: Checked by the TCC desk" />
    </testcase>
    <testcase classname="shadow.ties" name="402 LSE DAM MWh" />
    <testcase classname="shadow.ties" name="405 LSE DAM losses" />
    <testcase classname="shadow.ties" name="406 LSE DAM congestion" />
    <testcase classname="shadow.ties" name="700 LSE DAM MWh, daily" />
    <testcase classname="shadow.ties" name="702 LSE DAM losses, daily" />
    <testcase classname="shadow.ties" name="703 LSE DAM congestion, daily" />
    <testcase classname="shadow.ties" name="501 DAM TUC MWh" />
    <testcase classname="shadow.ties" name="502 DAM TUC losses" />
    <testcase classname="shadow.ties" name="503 DAM TUC congestion" />
    <testcase classname="shadow.ties" name="750 DAM TUC MWh, daily" />
    <testcase classname="shadow.ties" name="751 DAM TUC losses, daily" />
    <testcase classname="shadow.ties" name="752 DAM TUC congestion, daily" />
    <testcase classname="shadow.ties" name="505 Real-time TUC MWh" />
    <testcase classname="shadow.ties" name="506 Real-time TUC losses" />
    <testcase classname="shadow.ties" name="507 Real-time TUC congestion" />
    <testcase classname="shadow.ties" name="754 Real-time TUC MWh, daily" />
    <testcase classname="shadow.ties" name="755 Real-time TUC losses, daily" />
    <testcase classname="shadow.ties" name="756 Real-time TUC congestion, daily" />
    <testcase classname="shadow.ties" name="511 DAM LBMP MWh" />
    <testcase classname="shadow.ties" name="512 DAM LBMP energy" />
    <testcase classname="shadow.ties" name="513 DAM LBMP losses" />
    <testcase classname="shadow.ties" name="514 DAM LBMP congestion" />
    <testcase classname="shadow.ties" name="758 DAM LBMP MWh, daily" />
    <testcase classname="shadow.ties" name="759 DAM LBMP energy, daily" />
    <testcase classname="shadow.ties" name="760 DAM LBMP losses, daily" />
    <testcase classname="shadow.ties" name="761 DAM LBMP congestion, daily" />
    <testcase classname="shadow.ties" name="519 Real-time LBMP congestion" />
    <testcase classname="shadow.ties" name="766 Real-time LBMP congestion, daily" />
    <testcase classname="shadow.ties" name="540 DAM trading hub MWh" />
    <testcase classname="shadow.ties" name="541 DAM trading hub energy" />
    <testcase classname="shadow.ties" name="542 DAM trading hub losses" />
    <testcase classname="shadow.ties" name="543 DAM trading hub congestion" />
    <testcase classname="shadow.ties" name="780 DAM trading hub energy, daily" />
    <testcase classname="shadow.ties" name="781 DAM trading hub losses, daily" />
    <testcase classname="shadow.ties" name="782 DAM trading hub congestion, daily" />
  </testsuite>
</testsuites>
