<!--
  Nav2's navigator, with mod_planner and mod_executor in the planner's and the controller's places.

  It does not replan every second, as the stock tree does: that would interrupt each push. The executor
  watches the obstacles, and aborts when the plan no longer fits them. The retry then plans afresh.
-->
<root BTCPP_format="4" main_tree_to_execute="NavigateAmongMovableObstacles">
  <BehaviorTree ID="NavigateAmongMovableObstacles">
    <ReactiveSequence>
      <!-- While this sleeps, everything below is halted, so a new goal is planned for with the robot at rest. -->
      <Fallback name="StopForANewGoal">
        <Inverter>
          <GlobalUpdatedGoal/>
        </Inverter>
        <Sleep msec="500"/>
      </Fallback>
      <RecoveryNode name="Replan" number_of_retries="8">
        <Sequence name="PlanAndFollow">
          <!-- A Python server can miss the default 20 ms in which a goal has to be accepted. -->
          <ComputePathToPose server_name="mod_planner/compute_path_to_pose" server_timeout="5000"
                             goal="{goal}" path="{path}" error_code_id="{compute_path_error_code}"/>
          <FollowPath server_name="mod_executor/follow_path" server_timeout="5000"
                      path="{path}" controller_id="FollowPath" error_code_id="{follow_path_error_code}"/>
        </Sequence>
        <!-- No Spin or BackUp: they look at the costmap alone, which need not show the movable obstacles. -->
        <Sequence name="Settle">
          <Fallback>
            <WouldAControllerRecoveryHelp error_code="{follow_path_error_code}"/>
            <WouldAPlannerRecoveryHelp error_code="{compute_path_error_code}"/>
          </Fallback>
          <ClearEntireCostmap service_name="local_costmap/clear_entirely_local_costmap" server_timeout="5000"/>
          <Sleep msec="1000"/>
        </Sequence>
      </RecoveryNode>
    </ReactiveSequence>
  </BehaviorTree>
</root>
